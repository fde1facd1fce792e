/* Sorts the numbers of every lane at once, by Batcher's networks, whose steps do not depend on the data.
 *
 * `width` is the size of a number: 1, 2 or 4 bytes. A column has a power of two of blocks. Those after its `used` ones
 * hold the largest number throughout, which no step moves, so steps among them are left out.
 */
#define BLOCK_KEYS 16
#define MOST_PARTS 8 /* Sixteen vectors would not fit AVX2's registers. */

typedef struct {
    Bytes keys[BLOCK_KEYS];
    Bytes gap; /* Without it, keys a power of two apart would compete for one set of the cache. */
} Block;

INLINE void order(Bytes *low, Bytes *high, int width) {
    Bytes lower = minimum(*low, *high, width);
    *high = maximum(*low, *high, width);
    *low = lower;
}

/* Odd-even merge sort. A merge first pairs its two halves, then ever closer neighbours that are still in doubt. */
INLINE void sort_block(Bytes *keys, int width) {
#pragma GCC unroll 4
    for (int merge = 0; merge < 4; merge++)
#pragma GCC unroll 4
        for (int step = 0; step < 4; step++)
#pragma GCC unroll 16
            for (int i = 0; i < BLOCK_KEYS; i++) {
                int half = 1 << merge;
                int distance = half >> step;
                bool is_paired = step ? i & distance : !(i & distance);
                if (is_paired && i % (2 * half) + distance < 2 * half) order(keys + i, keys + i + distance, width);
            }
}

/* Sorts 2, 4, 8 or 16 keys that rise and then fall, or any rotation of such: a bitonic sequence. */
INLINE void merge_keys(Bytes *keys, int count, int width) {
#pragma GCC unroll 4
    for (int step = 1; step <= 4; step++)
#pragma GCC unroll 16
        for (int i = 0; i < count; i++) {
            int distance = count >> step;
            if (distance && !(i & distance)) order(keys + i, keys + i + distance, width);
        }
}

/* The first steps of a bitonic merge. They leave parts of `length` blocks in order among each other, and each bitonic.
 * Two sorted halves are bitonic if the upper is read from its end, so with `mirrored` it is. */
INLINE void merge_parts(Block *blocks, size_t length, int parts, bool mirrored, int width) {
    size_t stride = length * (sizeof(Block) / sizeof(Bytes));
    int half = parts / 2;
    for (size_t block = 0; block < length; block++) {
        Bytes *lower = blocks[block].keys;
        Bytes *upper = blocks[half * length + block].keys;
        if (mirrored) upper = blocks[(half + 1) * length - 1 - block].keys + BLOCK_KEYS - 1;
#pragma GCC unroll 1
        for (int key = 0; key < BLOCK_KEYS; key++) {
            Bytes keys[MOST_PARTS];
#pragma GCC unroll 4
            for (int part = 0; part < half; part++) {
                keys[part] = lower[part * stride];
                keys[mirrored ? parts - 1 - part : half + part] = upper[part * stride];
            }
            merge_keys(keys, parts, width);
#pragma GCC unroll 4
            for (int part = 0; part < half; part++) {
                lower[part * stride] = keys[part];
                upper[part * stride] = keys[half + part];
            }
            lower++;
            upper += mirrored ? -1 : 1;
        }
    }
}

/* Each level of the merge goes through all `count` blocks and leaves shorter parts, down to single blocks. */
INLINE void merge_halves(Block *blocks, size_t count, size_t used, int width) {
    size_t length = count / smaller(count, MOST_PARTS);
    if (count == 2) merge_parts(blocks, length, 2, true, width);
    else if (count == 4) merge_parts(blocks, length, 4, true, width);
    else merge_parts(blocks, length, 8, true, width);
    for (size_t span = length; span > 1; span = length) {
        length = span / smaller(span, MOST_PARTS);
        for (size_t first = 0; first < used; first += span) {
            if (span == 2) merge_parts(blocks + first, length, 2, false, width);
            else if (span == 4) merge_parts(blocks + first, length, 4, false, width);
            else merge_parts(blocks + first, length, 8, false, width);
        }
    }
    for (size_t block = 0; block < used; block++) merge_keys(blocks[block].keys, BLOCK_KEYS, width);
}

/* Merges each stretch as soon as its last block is sorted, while the cache still holds it. */
INLINE void sort_column(Block *blocks, size_t used, int width) {
    for (size_t end = 1; end <= used; end++) {
        sort_block(blocks[end - 1].keys, width);
        for (size_t count = 2; count < 2 * used && (end % count == 0 || end == used); count *= 2) {
            size_t first = (end - 1) / count * count;
            if (end - first > count / 2) merge_halves(blocks + first, count, end - first, width);
        }
    }
}
