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

#define TENS(first) first "0" first "1" first "2" first "3" first "4" first "5" first "6" first "7" first "8" first "9"
static const char PAIRS[] =
    TENS("0") TENS("1") TENS("2") TENS("3") TENS("4") TENS("5") TENS("6") TENS("7") TENS("8") TENS("9");

static inline char *write_number(uint32_t number, char *out) {
    static const uint32_t powers[] = {10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000};
    if (number < 10) {
        *out = (char)('0' + number);
        return out + 1;
    }
    /* Counted without a branch, since the lengths of random seeds cannot be predicted. */
    int length = 1;
    for (int i = 0; i < 9; i++) length += number >= powers[i];
    uint32_t pairs[5] = {number / 100000000, number / 1000000 % 100, number / 10000 % 100, number / 100 % 100,
                         number % 100};
    if (length < 9) {
        char digits[10];
        for (int i = 0; i < 5; i++) memcpy(digits + 2 * i, PAIRS + 2 * pairs[i], 2);
        memcpy(out, digits + 10 - length, (size_t)length);
        return out + length;
    }
    /* Nearly every seed has nine or ten digits. With nine, the first pair's 0 is skipped and the next overwrites. */
    memcpy(out, PAIRS + 2 * pairs[0] + 10 - length, 2);
    for (int i = 1; i < 5; i++) memcpy(out + length - 10 + 2 * i, PAIRS + 2 * pairs[i], 2);
    return out + length;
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
