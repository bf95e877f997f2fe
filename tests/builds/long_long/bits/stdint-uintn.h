/* Stands before glibc's header, and makes uint64_t an unsigned long long, as it is on macOS. */
#pragma once
#define uint64_t glibc_uint64_t
#include_next <bits/stdint-uintn.h>
#undef uint64_t
typedef unsigned long long uint64_t;
