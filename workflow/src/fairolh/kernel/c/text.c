#include "text.h"

#include <stdlib.h>
#include <string.h>

/* Where the cell that starts here ends, or NULL if it is left to the csv module. The last line end stops every loop. */
static inline const uint8_t *cell_end(const uint8_t *at, uint8_t quote, const bool special[256]) {
    if (*at != quote) {
        while (!special[*at]) at++;
        return *at == quote ? NULL : at;
    }
    /* A doubled quote reads as the end of one quoted part and the start of the next. */
    while (*at == quote) {
        at++;
        while (*at != quote && *at != '\n') at++;
        if (*at == '\n') return NULL;
        at++;
    }
    return special[*at] ? at : NULL;
}

static inline uint32_t hash_bytes(const uint8_t *bytes, size_t length) {
    uint32_t hash = 0;
    for (size_t i = 0; i < length; i++) hash = hash * 33 + bytes[i];
    /* The product's high bits depend on all of the sum's, and slots are taken from them. */
    return hash * 0x9E3779B1u;
}

/* `slots` is an open-addressed table of example numbers plus one. It has twice the rows, so it never fills. */
static inline int32_t code_of(Scan *scan, int32_t *slots, int bits, Example cell) {
    const uint8_t *bytes = scan->text + cell.start;
    size_t slot = hash_bytes(bytes, (size_t)cell.length) >> (32 - bits);
    while (slots[slot]) {
        const Example *known = scan->examples + slots[slot] - 1;
        bool same = known->length == cell.length && !memcmp(scan->text + known->start, bytes, (size_t)cell.length);
        if (same) return slots[slot] - 1;
        slot = (slot + 1) & (((size_t)1 << bits) - 1);
    }
    scan->examples[scan->example_count] = cell;
    scan->example_count++;
    slots[slot] = (int32_t)scan->example_count;
    return slots[slot] - 1;
}

static bool scan_rows(Scan *scan, int32_t *slots, int bits) {
    bool special[256] = {false};
    special['\n'] = true;
    special[scan->delimiter] = true;
    special[scan->quote] = true;
    const uint8_t *text = scan->text;
    const uint8_t *at = text;
    for (size_t row = 0; row < scan->most_rows; row++) {
        if (at == text + scan->length) return false;
        for (int column = 0; column < scan->width; column++) {
            const uint8_t *end = cell_end(at, scan->quote, special);
            if (!end || (*end == '\n') != (column == scan->width - 1)) return false;
            if (column == scan->position) {
                Example cell = {(int32_t)row, (int32_t)(at - text), (int32_t)(end - at)};
                scan->codes[row] = code_of(scan, slots, bits, cell);
            }
            at = end + 1;
        }
        scan->line_ends[row] = (int32_t)(at - 1 - text);
    }
    return at == text + scan->length;
}

bool scan_cells(Scan *scan) {
    int bits = 1;
    while (((size_t)1 << bits) < 2 * scan->most_rows) bits++;
    int32_t *slots = calloc((size_t)1 << bits, sizeof *slots);
    bool done = slots && scan_rows(scan, slots, bits);
    free(slots);
    return done;
}

#define EIGHT_DIGITS 100000000
#define ASCII_ZEROS 0x3030303030303030u

/* A digit a byte, the first in the lowest. One word is split into fours, twos and ones of digits, all parts at once:
 * x * 10486 >> 20 is x / 100 for x under 10,000, and x * 103 >> 10 is x / 10 for x under 100. */
static inline uint64_t eight_digits(uint32_t number) {
    uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007Fu;
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000Fu;
    return tens | (twos - 10 * tens) << 8;
}

/* Writes eight bytes, of which those after the number's end are spare. A row's room always covers them. */
static inline char *write_short_number(uint32_t number, char *out) {
    uint64_t digits = eight_digits(number);
    int leading_zeros = __builtin_ctzll(digits | 1ull << 56) / 8; /* The last digit stays, even if it is 0. */
    uint64_t text = (digits | ASCII_ZEROS) >> 8 * leading_zeros;
    memcpy(out, &text, sizeof text);
    return out + 8 - leading_zeros;
}

static inline char *write_number(uint32_t number, char *out) {
    if (number < 10) {
        *out = (char)('0' + number);
        return out + 1;
    }
    if (number < EIGHT_DIGITS) return write_short_number(number, out);
    out = write_short_number(number / EIGHT_DIGITS, out);
    uint64_t text = eight_digits(number % EIGHT_DIGITS) | ASCII_ZEROS;
    memcpy(out, &text, sizeof text);
    return out + 8;
}

size_t format_rows(const uint32_t *seeds, const uint32_t *buckets, size_t count, char *out) {
    char *at = out;
    for (size_t i = 0; i < count; i++) {
        at = write_number(seeds[i], at);
        *at++ = ',';
        at = write_number(buckets[i], at);
        *at++ = '\n';
    }
    return (size_t)(at - out);
}
