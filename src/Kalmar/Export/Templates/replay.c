/* Replays a log through the filter on a desktop, to compare with `kalmar filter` or with the device.
 *
 *     cc $name$.c $name$_replay.c -lm -o replay && ./replay < log.csv
 *
 * The log is plain CSV: a header, a numeric time first, then columns under the inputs' and sensors' names. Cells may be empty.
 */
#include "$name$.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* How a column is used. An input keeps its value from its row on, or up to its row, or is an amount. */
typedef enum { FROM_ROW, UP_TO_ROW, AMOUNT, READING, MEAN_READING } column_use;

enum { FIRST_SENSOR = $input_count$, COLUMNS = FIRST_SENSOR + FILTER_SENSORS };

/* The inputs, then the sensors. A sensor that is computed from inputs has no title. */
static const struct {
    const char *title, *other_title;
    column_use use;
} WANTED[COLUMNS] = {
    $columns$
};
static const char *const REPORTED[] = {$reported$};
static const long double STAMP_UNIT = $stamp_unit$L; /* in the equations' unit */

static const char *const PROBLEMS[] = {
    "all is well",
    "a number is out of range",
    "the reading was rejected",
    "a nonlinear term needs a state whose unknown start the readings have not pinned down",
    "a function is outside its domain, or a number overflows",
    "the step takes too much work",
    "an exact reading contradicts an exact prediction",
    "a mean has no interval before it",
};

typedef struct {
    long line;
    const char *stamp;
    long double time;
    double cells[COLUMNS];
} log_row;

static char *text;
static const char *time_title;
static log_row *rows;
static size_t row_count;
static filter_instance instance;

static void stop(int code, long line, const char *problem, const char *subject)
{
    fprintf(stderr, "line %ld: %s%.100s\n", line, problem, subject);
    exit(code);
}

static void check(filter_status status, const log_row *row)
{
    if (status != FILTER_OK && status != FILTER_REJECTED)
        stop(3, row->line, PROBLEMS[status], "");
}

static void *resized(void *memory, size_t size)
{
    memory = realloc(memory, size);
    if (!memory)
        stop(2, 1, "the log does not fit in memory", "");
    return memory;
}

/* Cuts the next cell off a line, without its spaces and quotes. After the last, the rest is null. */
static char *next_cell(char **rest)
{
    char *cell = *rest, *end = cell;
    for (bool is_quoted = false; *end && (is_quoted || *end != ','); end++)
        is_quoted ^= *end == '"';
    *rest = *end ? end + 1 : NULL;
    while (cell < end && (isspace((unsigned char)*cell) || *cell == '"'))
        cell++;
    while (cell < end && (isspace((unsigned char)end[-1]) || end[-1] == '"'))
        end--;
    *end = 0;
    return cell;
}

static void read_header(char *line, long number, long places[COLUMNS])
{
    time_title = next_cell(&line);
    for (long place = 1; line; place++) {
        const char *title = next_cell(&line);
        for (int c = 0; c < COLUMNS; c++) {
            const bool is_other = WANTED[c].other_title && strcmp(title, WANTED[c].other_title) == 0;
            if (is_other || (!places[c] && WANTED[c].title && strcmp(title, WANTED[c].title) == 0))
                places[c] = place;
        }
    }
    for (int c = 0; c < COLUMNS; c++) {
        if (WANTED[c].title && !places[c])
            stop(2, number, "there is no column ", WANTED[c].title);
    }
}

static void read_row(char *line, const long places[COLUMNS], log_row *row)
{
    char *end;
    row->stamp = next_cell(&line);
    row->time = strtold(row->stamp, &end) * STAMP_UNIT;
    if (*end || end == row->stamp || !isfinite(row->time))
        stop(2, row->line, "the time is not a number: ", row->stamp);
    if (row > rows && row->time < row[-1].time)
        stop(2, row->line, "the time goes back, to ", row->stamp);
    for (int c = 0; c < COLUMNS; c++)
        row->cells[c] = (double)NAN;
    for (long place = 1; line; place++) {
        const char *cell = next_cell(&line);
        for (int c = 0; c < COLUMNS && *cell; c++) {
            if (places[c] != place)
                continue;
            row->cells[c] = strtod(cell, &end);
            if (*end || isinf(row->cells[c]))
                stop(2, row->line, "this is not a number: ", cell);
        }
    }
//#if computed

    /* A computed sensor has a reading where each of its inputs has a value. */
    $computed_cells$
//#endif
}

static void read_log(void)
{
    size_t length = 0, room = 0;
    do {
        room = 2 * room + 4096;
        text = resized(text, room + 1);
        length += fread(text + length, 1, room - length, stdin);
    } while (length == room);
    text[length] = 0;
    if (ferror(stdin) || strlen(text) != length)
        stop(2, 1, "the log cannot be read as plain text", "");

    long places[COLUMNS] = {0}, number = 0;
    room = 0;
    for (char *line = text + (strncmp(text, "\357\273\277", 3) == 0 ? 3 : 0), *next; line; line = next) {
        next = strchr(line, '\n');
        if (next)
            *next++ = 0;
        number++;
        if (!line[strspn(line, " \t\r")])
            continue;
        if (!time_title) {
            read_header(line, number, places);
            continue;
        }
        if (row_count == room) {
            room = 2 * room + 64;
            rows = resized(rows, room * sizeof *rows);
        }
        rows[row_count].line = number;
        read_row(line, places, &rows[row_count++]);
    }
    if (row_count == 0)
        stop(2, number, "the log has no rows", "");
}

//#if inputs
static void fill_empty_cells(int c, bool is_forward)
{
    double last = (double)NAN;
    for (size_t r = 0; r < row_count; r++) {
        double *cell = &rows[is_forward ? r : row_count - 1 - r].cells[c];
        last = *cell = isnan(*cell) ? last : *cell;
    }
}

/* An input is held over its empty cells, and before its first value. */
static void fill_inputs(void)
{
    for (int c = 0; c < FIRST_SENSOR; c++) {
        if (WANTED[c].use == AMOUNT)
            continue;
        fill_empty_cells(c, WANTED[c].use == FROM_ROW);
        fill_empty_cells(c, WANTED[c].use != FROM_ROW);
        if (isnan(rows[0].cells[c]))
            stop(2, rows[0].line, "there is no value of ", WANTED[c].title);
    }
}

/* An input's value in the time that leads up to a row. */
static filter_real acting_before(size_t r, int c)
{
    if (WANTED[c].use == AMOUNT)
        return 0;
    return (filter_real)rows[r == row_count || (r > 0 && WANTED[c].use == FROM_ROW) ? r - 1 : r].cells[c];
}

static void set_inputs_before(size_t r)
{
    for (int c = 0; c < FIRST_SENSOR; c++)
        check(filter_set_input(&instance, (filter_input)c, acting_before(r, c)), &rows[r > 0 ? r - 1 : r]);
}

static void set_inputs_of(const log_row *row, bool with_amounts)
{
    for (int c = 0; c < FIRST_SENSOR; c++) {
        if (WANTED[c].use != AMOUNT || (with_amounts && !isnan(row->cells[c])))
            check(filter_set_input(&instance, (filter_input)c, (filter_real)row->cells[c]), row);
    }
}

//#endif
static void let_pass(long double gap, const log_row *row)
{
//#if fixed
    const long double steps = gap / $exact_step$L, whole = floorl(steps + 0.5L);
    if (fabsl(steps - whole) > 1e-3L || (whole == 0 && gap > 0) || whole > 1e9L)
        stop(2, row->line, "this row is not a whole number of steps after the last, and the step is fixed at ", "$exact_step$");
    for (long step = 0; step < (long)whole; step++)
        check(filter_advance(&instance), row);
//#else
    /* A step that takes too much work for one call is taken in parts, within reason. */
    long parts = 1;
    for (long done = 0; done < parts;) {
        const filter_status status = filter_advance(&instance, (filter_real)(gap / (long double)parts));
        if (status == FILTER_TOO_MUCH_WORK && parts < 1L << 16) {
            parts *= 2;
            done *= 2;
        } else {
            check(status, row);
            done++;
        }
    }
//#endif
}

/* The row after the last of those that share this one's time. */
static size_t end_of_instant(size_t first)
{
    size_t end = first + 1;
    while (end < row_count && rows[end].time == rows[first].time)
        end++;
    return end;
}

/* A mean in the first row borrows the length of the interval after it, and the filter then starts that much earlier. */
static long double lead_time(void)
{
    const size_t end = end_of_instant(0);
    for (size_t r = 0; r < end && end < row_count; r++) {
        for (int c = FIRST_SENSOR; c < COLUMNS; c++) {
            if (WANTED[c].use == MEAN_READING && !isnan(rows[r].cells[c]))
                return rows[end].time - rows[0].time;
        }
    }
    return 0;
}

static void take_readings(const log_row *row)
{
    set_inputs_of(row, true); //? inputs
    for (int c = FIRST_SENSOR; c < COLUMNS; c++) {
        const filter_sensor sensor = (filter_sensor)(c - FIRST_SENSOR);
        if (isnan(row->cells[c]))
            continue;
//#if computed
        if (!WANTED[c].title) {
            check(filter_observe_computed(&instance, sensor), row);
            continue;
        }
//#endif
        check(filter_observe(&instance, sensor, (filter_real)row->cells[c]), row);
    }
}

static void write_row(const log_row *row)
{
    set_inputs_of(row, false); //? inputs
    fputs(row->stamp, stdout);
    for (int r = 0; r < (int)(sizeof REPORTED / sizeof *REPORTED); r++) {
        filter_real value, sd;
//#if quantities
        const filter_status status = r < FILTER_STATES
                                         ? filter_get_state(&instance, (filter_state)r, &value, &sd)
                                         : filter_get_quantity(&instance, (filter_quantity)(r - FILTER_STATES), &value, &sd);
//#else
        const filter_status status = filter_get_state(&instance, (filter_state)r, &value, &sd);
//#endif
        if (status == FILTER_OK)
            printf(",%.$digits$g,%.$digits$g", (double)value, (double)sd);
        else
            fputs(",,", stdout);
    }
    putchar('\n');
}

int main(void)
{
    read_log();
    const long double lead = lead_time();
    long double now = rows[0].time - lead;
//#if inputs
    filter_real inputs[FILTER_INPUTS];
    fill_inputs();
    for (int c = 0; c < FIRST_SENSOR; c++)
        inputs[c] = acting_before(lead > 0 ? 0 : end_of_instant(0), c);
//#endif
    check(filter_start(&instance$replay_arguments$), rows);

    printf(strchr(time_title, ',') ? "\"%s\"" : "%s", time_title);
    for (size_t r = 0; r < sizeof REPORTED / sizeof *REPORTED; r++)
        printf(",%s,%s_sd", REPORTED[r], REPORTED[r]);
    putchar('\n');

    /* Rows that share a time share one estimate, and the last one's inputs drive what follows. */
    for (size_t first = 0, end; first < row_count; first = end) {
        end = end_of_instant(first);
        let_pass(rows[first].time - now, &rows[first]);
        now = rows[first].time;
        set_inputs_before(end); //? inputs & held
        check(filter_mark_row(&instance), &rows[first]); //? rows
        for (size_t r = first; r < end; r++)
            take_readings(&rows[r]);
        for (size_t r = first; r < end; r++)
            write_row(&rows[r]);
        set_inputs_before(end); //? inputs
    }
    free(rows);
    free(text);
    return fflush(stdout) == 0 && !ferror(stdout) ? 0 : 2;
}
