/* Two loops over text that dominate `privatize`. Python does without both when there is no kernel. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LONGEST_ROW 22 /* two numbers of ten digits, a comma and a line end */

typedef struct {
    int32_t row, start, length;
} Example;

typedef struct {
    const uint8_t *text; /* ends with a line end */
    size_t length;
    uint8_t delimiter, quote;
    int width, position;
    size_t most_rows;    /* the room in each of the next three */
    int32_t *line_ends;  /* per row */
    int32_t *codes;      /* per row: which example has its cell's bytes */
    Example *examples;   /* per distinct cell, in the order of their first rows */
    size_t example_count;
} Scan;

/* Returns false unless every line is one record of the full width, with quotes only around whole cells. */
bool scan_cells(Scan *scan);

/* Writes "seed,bucket\n" for each report, and returns the length. `out` has LONGEST_ROW bytes for each. */
size_t format_rows(const uint32_t *seeds, const uint32_t *buckets, size_t count, char *out);
