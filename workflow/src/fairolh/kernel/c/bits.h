/* Counts the bits that rows have in common, for every pair of a row of `first` and a row of `second`. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const uint64_t *first, *second;
    size_t first_count, second_count, words;
    bool lower_half; /* whether to leave out the pairs whose second row has the higher number */
    int32_t *counts; /* first_count x second_count */
} BitRows;

void add_common_bits(const BitRows *task, const char *instruction_set);
