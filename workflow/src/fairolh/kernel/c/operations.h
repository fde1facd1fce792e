/* Everything that is compiled once per instruction set. tiles.h says what the including file must define. */
#include "lanes.h"

#include "cyclic.h"
#include "rows.h"
#include "support.h"
#include "values.h"

#if LANES > 16
#include "ranks.h"
#else /* With so few lanes, counting keys one by one is faster than sorting them. */
static bool sorted_passes(const Task *task) { return false; }
#endif

#define OPERATIONS \
    {MAX_BYTE_G, byte_buckets, sorted_passes, count_support, xxh32_row, xxh32_values, balanced_values, balanced_row, \
     permute_positions}
