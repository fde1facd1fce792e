/* Everything that is compiled once per instruction set. tiles.h says what the including file must define. */
#include "lanes.h"

#include "cyclic.h"
#include "rows.h"
#include "shuffle.h"
#include "support.h"
#include "values.h"

#define OPERATIONS \
    {MAX_BYTE_G, byte_buckets, count_support, xxh32_row, xxh32_values, balanced_values, balanced_row, permute_positions}
