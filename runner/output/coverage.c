#include "runner/output/coverage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"

enum { MAX_BYTES = 1 << 30 };

void cf_coverage_add(cf_coverage *self, cf_coverage_item item)
{
    CF_RESERVE(self->items, self->capacity, self->count + 1);
    self->items[self->count++] = item;
}

static int compare(const void *first, const void *second)
{
    const cf_coverage_item *a = first, *b = second;
    const int by_file = strcmp(a->file, b->file);
    if (by_file || a->kind != b->kind)
        return by_file ? by_file : (int)a->kind - (int)b->kind;
    if (a->line != b->line)
        return a->line < b->line ? -1 : 1;
    if (a->branch != b->branch)
        return a->branch < b->branch ? -1 : 1;
    return strcmp(a->function, b->function);
}

/* Sorts the items, and leaves one of each. */
static void settle(cf_coverage *self)
{
    if (!self->count)
        return;
    qsort(self->items, self->count, sizeof *self->items, compare);
    cf_coverage_item *last = self->items;
    for (const cf_coverage_item *next = last + 1; next < self->items + self->count; next++)
        if (compare(last, next) == 0)
            last->count += next->count;
        else
            *++last = *next;
    self->count = (size_t)(last - self->items) + 1;
}

/* Takes the number at *at, and the comma after it. */
static uint64_t take_number(char **at)
{
    const uint64_t number = strtoull(*at, at, 10);
    *at += **at == ',';
    return number;
}

/* `item` keeps the file, and a function's line, from the records before. */
static void read_record(cf_coverage *self, const char *key, char *at, cf_coverage_item *item)
{
    if (!strcmp(key, "SF")) {
        item->file = cf_arena_copy(&self->arena, at, strlen(at));
    } else if (!strcmp(key, "FN")) {
        item->line = (unsigned long)take_number(&at);
    } else if (!strcmp(key, "FNDA")) {
        const uint64_t count = take_number(&at);
        cf_coverage_add(self,
                        (cf_coverage_item){item->file, CF_COVERS_FUNCTION, item->line, 0,
                                           cf_arena_copy(&self->arena, at, strlen(at)), count});
    } else if (!strcmp(key, "DA") || !strcmp(key, "BRDA")) {
        cf_coverage_item next = {item->file, *key == 'D' ? CF_COVERS_LINE : CF_COVERS_BRANCH,
                                 (unsigned long)take_number(&at), .function = ""};
        for (int field = 0; next.kind == CF_COVERS_BRANCH && field < 2; field++)
            next.branch = (unsigned long)take_number(&at);
        next.count = take_number(&at);
        cf_coverage_add(self, next);
    }
}

cf_status cf_coverage_read(cf_coverage *self, const char *path, cf_diag *diag)
{
    cf_text text = {0};
    const cf_status status = cf_file_read(path, MAX_BYTES, &text, diag);
    cf_coverage_item item = {.file = ""};
    for (char *rest = status == CF_OK ? text.bytes : NULL; rest;) {
        char *value = strsep(&rest, "\n");
        const char *key = strsep(&value, ":");
        if (value)
            read_record(self, key, value, &item);
    }
    cf_text_free(&text);
    settle(self);
    return status;
}

static void write_item(cf_text *out, const cf_coverage_item *item)
{
    if (item->kind == CF_COVERS_FUNCTION)
        cf_text_printf(out, "FN:%lu,%s\nFNDA:%" PRIu64 ",%s\n", item->line, item->function,
                       item->count, item->function);
    else if (item->kind == CF_COVERS_BRANCH)
        cf_text_printf(out, "BRDA:%lu,0,%lu,%" PRIu64 "\n", item->line, item->branch, item->count);
    else
        cf_text_printf(out, "DA:%lu,%" PRIu64 "\n", item->line, item->count);
}

cf_status cf_coverage_write(cf_coverage *self, const char *path, cf_diag *diag)
{
    static const char *const keys[] = {"FN", "BR", "L"};
    settle(self);
    cf_text out = {0};
    cf_text_add(&out, "", 0);
    for (size_t i = 0; i < self->count;) {
        const char *file = self->items[i].file;
        cf_text_printf(&out, "TN:\nSF:%s\n", file);
        for (unsigned kind = 0; kind < CF_COUNT(keys); kind++) {
            size_t found = 0, hit = 0;
            for (; i < self->count && self->items[i].kind == kind &&
                   !strcmp(self->items[i].file, file);
                 i++) {
                write_item(&out, &self->items[i]);
                found++;
                hit += self->items[i].count > 0;
            }
            cf_text_printf(&out, "%sF:%zu\n%sH:%zu\n", keys[kind], found, keys[kind], hit);
        }
        cf_text_printf(&out, "end_of_record\n");
    }
    const cf_status status = cf_file_write(path, out.bytes, out.length, diag);
    cf_text_free(&out);
    return status;
}

cf_coverage_total cf_coverage_sum(cf_coverage *self)
{
    settle(self);
    cf_coverage_total total = {0};
    for (size_t i = 0; i < self->count; i++) {
        total.lines += self->items[i].kind == CF_COVERS_LINE;
        total.covered += self->items[i].kind == CF_COVERS_LINE && self->items[i].count;
    }
    return total;
}

void cf_coverage_free(cf_coverage *self)
{
    free(self->items);
    cf_arena_free(&self->arena);
}

const char *cf_coverage_describe(cf_coverage_total total, cf_arena *arena)
{
    if (!total.lines)
        return "Coverage: no ECU has a source of yours to measure";
    /* Rounded down, so that 100% means all. */
    const uint64_t tenths = total.covered * 1000 / total.lines;
    return cf_arena_printf(arena,
                           "Coverage: %" PRIu64 " of %" PRIu64 " lines (%" PRIu64 ".%" PRIu64 "%%)",
                           total.covered, total.lines, tenths / 10, tenths % 10);
}
