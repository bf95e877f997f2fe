# For Doxygen: shows two base classes in detail as if they stood outside it. It reads a file whole.
:more
$!N
$!b more
s/public detail::(NodalBase|ResolventsByField)/public \1/
/class NodalBase \{/s/namespace excita::detail/namespace excita/
/class ResolventsByField \{/s/namespace detail \{/extern "C++" {/
