#pragma once

/// How often the program has asked for heap memory, by any route and on any thread.
long allocations_so_far();
