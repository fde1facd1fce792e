/* The inference attack's guess: the highest of a row of scores, with ties broken at random. */
#include <stddef.h>
#include <stdint.h>

/* Of the t columns with the highest score, the one whose number among them is word mod t. The row is not empty. */
size_t highest_column(const uint8_t *row, size_t width, uint64_t word);
