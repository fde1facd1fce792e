/* Counts over rows of bits, for the screen. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const uint64_t *first, *second;
    size_t first_count, second_count, words;
    bool lower_half; /* whether to leave out the pairs whose second row has the higher number */
    int32_t *counts; /* first_count x second_count */
} BitRows;

typedef struct {
    const uint64_t *rows;
    const int64_t *chosen;
    size_t chosen_count, words, digit_count;
    uint64_t *digits; /* a row for each binary digit, lowest first, and all 0 at the start */
} Marks;

/* Adds the number of bits in common, for every pair of a row of `first` and a row of `second`. */
void add_common_bits(const BitRows *task, const char *instruction_set);

/* Counts at each position of a row how many of the chosen rows have a 1. */
void add_marks(const Marks *task, const char *instruction_set);
