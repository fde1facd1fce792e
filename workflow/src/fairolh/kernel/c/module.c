/* The Python binding: checks the buffers, releases the GIL and runs one task. */
#include <pyconfig.h>
#ifndef Py_GIL_DISABLED /* A free-threaded Python has no stable ABI. */
#define Py_LIMITED_API 0x030B0000
#endif
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "bits.h"
#include "sketch.h"
#include "text.h"
#include "ties.h"
#include "kernel.h"

#define MISFIT "the kernel's arguments do not fit together"
#define TEXT(number) #number
#define STAMP(checksum) "fairolh-kernel:" TEXT(checksum)

static const InstructionSet *supported(const char *name) {
#ifdef __x86_64__
#ifdef EMULATE_AVX512
    if (!strcmp(name, "avx512")) return &avx512;
#endif
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512bw")) return &avx512;
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2")) return &avx2;
#endif
    return strcmp(name, "portable") ? NULL : &portable;
}

static PyObject *supports(PyObject *module, PyObject *args) {
    const char *name;
    return PyArg_ParseTuple(args, "s", &name) ? PyBool_FromLong(supported(name) != NULL) : NULL;
}

static bool consistent(const Task *task, size_t given_bytes, size_t cost_bytes, size_t out_bytes) {
    size_t seeds = task->seed_count, keys = task->key_count;
    size_t expected_out[] = {4 * seeds, 4 * seeds * keys, 8 * keys, sizeof(Profile) * seeds, seeds,
                             8 * keys * words_for(seeds)};
    if (task->operation > SUPPORT_BITS || task->g < 2 || !keys || keys >= 1 << 26) return false;
    for (size_t i = 0; task->balanced && task->keys && i < keys; i++)
        if (task->keys[i] >= task->domain_size) return false;
    bool needs_given = task->operation != HASH_TABLE && task->operation != PASSES;
    bool needs_cost = task->operation == PROFILE || task->operation == PASSES;
    return out_bytes == expected_out[task->operation] && (!needs_given || given_bytes == 4 * seeds) &&
           (!needs_cost || cost_bytes > 8 * keys);
}

static PyObject *run(PyObject *module, PyObject *args) {
    const char *name;
    int operation, balanced;
    unsigned int domain_size, g;
    long long budget;
    Py_buffer seeds, given, keys, cost, out;
    if (!PyArg_ParseTuple(args, "sipIIy*y*y*y*Lw*", &name, &operation, &balanced, &domain_size, &g, &seeds, &given,
                          &keys, &cost, &budget, &out))
        return NULL;
    Task task = {.operation = (Operation)operation, .balanced = balanced, .domain_size = domain_size, .g = g,
                 .seed_count = (size_t)seeds.len / 4, .key_count = keys.len ? (size_t)keys.len / 4 : domain_size,
                 .seeds = seeds.buf, .given = given.buf, .keys = keys.len ? keys.buf : NULL, .cost = cost.buf,
                 .skips_cost = budget < 0, .budget = budget, .out = out.buf};
    const InstructionSet *instructions = supported(name);
    if (!instructions || !domain_size || !consistent(&task, (size_t)given.len, (size_t)cost.len, (size_t)out.len))
        PyErr_SetString(PyExc_ValueError, MISFIT);
    else {
        PyThreadState *thread = PyEval_SaveThread();
        bool done = run_task(&task, instructions);
        PyEval_RestoreThread(thread);
        if (!done) PyErr_NoMemory();
    }
    Py_buffer *buffers[] = {&seeds, &given, &keys, &cost, &out};
    for (int i = 0; i < 5; i++) PyBuffer_Release(buffers[i]);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *release(bool fits, Py_buffer *buffers[3]) {
    for (int i = 0; i < 3; i++) PyBuffer_Release(buffers[i]);
    return fits ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, MISFIT);
}

static PyObject *permute(PyObject *module, PyObject *args) {
    const char *name;
    Permutations task;
    Py_buffer keys, positions, out;
    if (!PyArg_ParseTuple(args, "sIIy*y*w*", &name, &task.domain_size, &task.rows, &keys, &positions, &out)) return NULL;
    task.keys = keys.buf;
    task.positions = positions.buf;
    task.out = out.buf;
    task.count = (size_t)out.len / sizeof(uint32_t);
    const InstructionSet *instructions = supported(name);
    bool fits = instructions && keys.len == out.len && positions.len == out.len;
    fits = fits && task.rows && task.rows <= task.domain_size && task.domain_size < 1 << 24;
    uint32_t highest = 0; /* From outside the domain, a cycle might never lead into it. */
    for (size_t i = 0; fits && i < task.count; i++) highest = task.positions[i] > highest ? task.positions[i] : highest;
    fits = fits && highest < task.domain_size;
    PyThreadState *thread = PyEval_SaveThread();
    if (fits) instructions->permute_positions(&task);
    PyEval_RestoreThread(thread);
    return release(fits, (Py_buffer *[]){&keys, &positions, &out});
}

static PyObject *count_block(PyObject *module, PyObject *args) {
    unsigned int width;
    Py_buffer rows, columns, counts;
    if (!PyArg_ParseTuple(args, "y*y*Iw*", &rows, &columns, &width, &counts)) return NULL;
    bool fits = rows.len == columns.len && width;
    uint32_t height = fits ? (uint32_t)((size_t)counts.len / sizeof(uint32_t) / width) : 0;
    PyThreadState *thread = PyEval_SaveThread();
    fits = fits && count_pairs(rows.buf, columns.buf, (size_t)rows.len / sizeof(uint32_t), height, width, counts.buf);
    PyEval_RestoreThread(thread);
    return release(fits, (Py_buffer *[]){&rows, &columns, &counts});
}

static PyObject *count_common_bits(PyObject *module, PyObject *args) {
    const char *name;
    Py_ssize_t words;
    int lower_half;
    Py_buffer first, second, counts;
    if (!PyArg_ParseTuple(args, "sy*y*npw*", &name, &first, &second, &words, &lower_half, &counts)) return NULL;
    bool fits = supported(name) && words > 0;
    BitRows task = {.first = first.buf, .second = second.buf, .words = (size_t)words, .lower_half = lower_half,
                    .counts = counts.buf};
    if (fits) {
        task.first_count = (size_t)first.len / sizeof(uint64_t) / task.words;
        task.second_count = (size_t)second.len / sizeof(uint64_t) / task.words;
        fits = task.first_count * task.second_count * sizeof(int32_t) == (size_t)counts.len;
    }
    PyThreadState *thread = PyEval_SaveThread();
    if (fits) add_common_bits(&task, name);
    PyEval_RestoreThread(thread);
    return release(fits, (Py_buffer *[]){&first, &second, &counts});
}

static PyObject *count_marks(PyObject *module, PyObject *args) {
    const char *name;
    Py_ssize_t words;
    Py_buffer rows, chosen, digits;
    if (!PyArg_ParseTuple(args, "sy*y*nw*", &name, &rows, &chosen, &words, &digits)) return NULL;
    bool fits = supported(name) && words > 0;
    Marks task = {.rows = rows.buf, .chosen = chosen.buf, .chosen_count = (size_t)chosen.len / sizeof(int64_t),
                  .words = (size_t)words, .digits = digits.buf};
    if (fits) task.digit_count = (size_t)digits.len / sizeof(uint64_t) / task.words;
    fits = fits && task.digit_count < 32 && task.chosen_count >> task.digit_count == 0;
    for (size_t i = 0; fits && i < task.chosen_count; i++)
        fits = (size_t)task.chosen[i] < (size_t)rows.len / sizeof(uint64_t) / task.words;
    if (fits) add_marks(&task, name);
    return release(fits, (Py_buffer *[]){&rows, &chosen, &digits});
}

static PyObject *look_up(PyObject *module, PyObject *args) {
    const char *name;
    unsigned int cells, width;
    Py_buffer tables, keys, sums;
    if (!PyArg_ParseTuple(args, "sy*IIy*w*", &name, &tables, &cells, &width, &keys, &sums)) return NULL;
    bool fits = supported(name) && cells > 1 && !(cells & (cells - 1)) && keys.len == sums.len;
    fits = fits && (width == sizeof(uint8_t) || width == sizeof(int32_t));
    PyThreadState *thread = PyEval_SaveThread();
    if (fits) {
        LookUps task = {.tables = tables.buf, .patterns = (size_t)tables.len / width / cells,
                        .keys = keys.buf, .key_count = (size_t)keys.len / sizeof(uint64_t), .sums = sums.buf,
                        .bits = (uint32_t)__builtin_ctz(cells), .in_bytes = width == sizeof(uint8_t)};
        look_up_keys(&task, name);
    }
    PyEval_RestoreThread(thread);
    return release(fits, (Py_buffer *[]){&tables, &keys, &sums});
}

static PyObject *highest_columns(PyObject *module, PyObject *args) {
    unsigned int width;
    Py_buffer scores, words, out;
    if (!PyArg_ParseTuple(args, "Iy*y*w*", &width, &scores, &words, &out)) return NULL;
    size_t rows = (size_t)words.len / sizeof(uint64_t);
    bool fits = width && (size_t)scores.len == rows * width && out.len == words.len;
    for (size_t row = 0; fits && row < rows; row++) {
        size_t column = highest_column((uint8_t *)scores.buf + row * width, width, ((uint64_t *)words.buf)[row]);
        ((int64_t *)out.buf)[row] = (int64_t)column;
    }
    return release(fits, (Py_buffer *[]){&scores, &words, &out});
}

/* `spans` holds each string's length, and how many of its symbols count at most. */
static PyObject *string_keys(PyObject *module, PyObject *args) {
    unsigned int size;
    Py_buffer symbols, spans, keys;
    if (!PyArg_ParseTuple(args, "Iy*y*w*", &size, &symbols, &spans, &keys)) return NULL;
    const uint64_t(*span)[2] = spans.buf;
    size_t start = 0, total = (size_t)symbols.len / sizeof(uint16_t);
    bool fits = spans.len == 2 * keys.len;
    Terms terms;
    list_terms(&terms, size);
    for (size_t i = 0; fits && i < (size_t)keys.len / sizeof(uint64_t); start += span[i++][0]) {
        fits = span[i][0] <= total - start;
        if (fits)
            ((uint64_t *)keys.buf)[i] = string_key((uint16_t *)symbols.buf + start, span[i][0], span[i][1], &terms);
    }
    return release(fits, (Py_buffer *[]){&symbols, &spans, &keys});
}

/* Returns how many items are text, from the first. Their lengths go to `out`, as far as it has room. */
static PyObject *measure_strings(PyObject *module, PyObject *args) {
    PyObject *items, *item;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "Ow*", &items, &out)) return NULL;
    Py_ssize_t count = 0, total = PySequence_Size(items), room = out.len / (Py_ssize_t)sizeof(int64_t);
    while (count < total && (item = PySequence_GetItem(items, count))) {
        bool is_text = PyUnicode_CheckExact(item) || PyUnicode_Check(item);
        if (is_text && count < room) ((int64_t *)out.buf)[count] = PyUnicode_GetLength(item);
        Py_DECREF(item);
        if (!is_text) break;
        count++;
    }
    PyBuffer_Release(&out);
    return PyErr_Occurred() ? NULL : PyLong_FromSsize_t(count);
}

/* Returns the number of distinct cells, or 0 if the block is left to the csv module. */
static PyObject *scan_block(PyObject *module, PyObject *args) {
    Scan scan = {0};
    Py_buffer text, line_ends, codes, examples;
    if (!PyArg_ParseTuple(args, "y*bbiiw*w*w*", &text, &scan.delimiter, &scan.quote, &scan.width, &scan.position,
                          &line_ends, &codes, &examples))
        return NULL;
    scan.text = text.buf;
    scan.length = (size_t)text.len;
    scan.most_rows = (size_t)codes.len / sizeof(int32_t);
    scan.line_ends = line_ends.buf;
    scan.codes = codes.buf;
    scan.examples = examples.buf;
    bool whole_lines = text.len > 0 && text.len < 1 << 30 && scan.text[text.len - 1] == '\n';
    bool fits = line_ends.len == codes.len && examples.len == 3 * codes.len && scan.position < scan.width;
    bool done = whole_lines && fits && scan.quote != '\n' && scan_cells(&scan);
    Py_buffer *buffers[] = {&text, &line_ends, &codes, &examples};
    for (int i = 0; i < 4; i++) PyBuffer_Release(buffers[i]);
    return PyLong_FromSize_t(done ? scan.example_count : 0);
}

static PyObject *format_block(PyObject *module, PyObject *args) {
    Py_buffer seeds, buckets, out;
    if (!PyArg_ParseTuple(args, "y*y*w*", &seeds, &buckets, &out)) return NULL;
    size_t count = (size_t)seeds.len / sizeof(uint32_t);
    bool fits = buckets.len == seeds.len && (size_t)out.len >= LONGEST_ROW * count;
    size_t length = fits ? format_rows(seeds.buf, buckets.buf, count, out.buf) : 0;
    Py_buffer *buffers[] = {&seeds, &buckets, &out};
    for (int i = 0; i < 3; i++) PyBuffer_Release(buffers[i]);
    return fits ? PyLong_FromSize_t(length) : PyErr_Format(PyExc_ValueError, MISFIT);
}

static PyMethodDef methods[] = {
    {"supports", supports, METH_VARARGS, NULL},
    {"run", run, METH_VARARGS, NULL},
    {"permute", permute, METH_VARARGS, NULL},
    {"count_pairs", count_block, METH_VARARGS, NULL},
    {"count_common_bits", count_common_bits, METH_VARARGS, NULL},
    {"count_marks", count_marks, METH_VARARGS, NULL},
    {"highest_columns", highest_columns, METH_VARARGS, NULL},
    {"look_up", look_up, METH_VARARGS, NULL},
    {"measure_strings", measure_strings, METH_VARARGS, NULL},
    {"string_keys", string_keys, METH_VARARGS, NULL},
    {"scan_cells", scan_block, METH_VARARGS, NULL},
    {"format_rows", format_block, METH_VARARGS, NULL},
    {0},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED /* The kernel keeps no state, so importing it need not bring the GIL back. */
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    if (module && PyModule_AddStringConstant(module, "STAMP", STAMP(SOURCE_CHECKSUM))) Py_CLEAR(module);
    return module;
}
