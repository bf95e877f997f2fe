// The precompiled header declares what the library holds. Where it is switched off, this does.
#if !defined(EXCITA_INSTANCE)
#include <excita/mesh/detail/instances.hpp>
#endif

int main() { return std::abs(excita::interval_mesh(0, 2, 8).measure() - 2) < 1e-12 ? 0 : 1; }
