#include "Squid.hpp"

int main() {
  const double rate = Squid{.g_K = 0}.rate(Squid::rest_state())[0];
  return rate > 0 && rate > Squid{}.rate(Squid::rest_state())[0] ? 0 : 1;
}
