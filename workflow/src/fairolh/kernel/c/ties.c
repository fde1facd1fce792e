#include "ties.h"

/* Columns are skipped so many at a time, since counting them vectorises and a search does not. */
#define STRETCH 16

static inline uint32_t count_score(const uint8_t *scores, size_t length, uint8_t score) {
    uint32_t count = 0;
    for (size_t i = 0; i < length; i++) count += scores[i] == score;
    return count;
}

size_t highest_column(const uint8_t *row, size_t width, uint64_t word) {
    uint8_t highest = 0;
    for (size_t i = 0; i < width; i++) highest = row[i] > highest ? row[i] : highest;
    uint64_t to_skip = word % count_score(row, width, highest);
    size_t column = 0;
    for (; column + STRETCH <= width; column += STRETCH) {
        uint32_t count = count_score(row + column, STRETCH, highest);
        if (count > to_skip) break;
        to_skip -= count;
    }
    for (uint64_t seen = 0;; column++) {
        seen += row[column] == highest;
        if (seen > to_skip) return column;
    }
}
