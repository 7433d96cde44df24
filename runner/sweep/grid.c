#include "runner/sweep/grid.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "runner/output/stored.h"
#include "runner/run/run.h"

/* Takes the value's reference. False if the list has it already. */
static bool add_new(json_t *list, json_t *seen, const char *name, json_t *value)
{
    const bool is_new = !json_object_get(seen, name);
    json_object_set_new(seen, name, json_true());
    json_array_append_new(list, value);
    return is_new;
}

/* The length of the first value: up to a comma that is outside brackets and quotes. */
static size_t measure_value(const char *text)
{
    size_t at = 0, depth = 0;
    for (char quote = 0, last = ','; text[at] && (quote || depth || text[at] != ','); at++) {
        const char c = text[at];
        if (quote == '"' && c == '\\' && text[at + 1])
            at++;
        else if (quote && c == quote)
            quote = 0;
        else if (!quote && strchr("'\"", c) && (strchr(",:[{", last) || last == c))
            quote = c;
        else if (!quote && strchr("[{", c))
            depth++;
        else if (!quote && depth && strchr("]}", c))
            depth--;
        if (c != ' ')
            last = c;
    }
    return at;
}

/* Splits a list that has commas between its values. */
static cf_status split(json_t *list, const char *option, const char *text, cf_diag *diag)
{
    json_t *seen = json_object();
    const char *fault = NULL;
    for (const char *at = text; at && !fault;) {
        at += strspn(at, " ");
        size_t size = measure_value(at);
        const char *next = at[size] ? at + size + 1 : NULL;
        while (size && at[size - 1] == ' ')
            size--;
        json_t *value = json_stringn(at, size);
        if (!value)
            fault = "text that is not UTF-8; check the terminal's encoding";
        else if (!add_new(list, seen, json_string_value(value), value))
            fault = "a value twice; keep one";
        else if (!size)
            fault = "an empty value; remove the spare comma";
        at = next;
    }
    json_decref(seen);
    return fault ? cf_diag_error(diag, CF_NOWHERE, "'%s' of %s has %s", text, option, fault)
                 : CF_OK;
}

static bool overlap(const char *a, const char *b)
{
    for (; *a && *a == *b; a++)
        b++;
    return (!*a && (!*b || *b == '.')) || (!*b && *a == '.');
}

static cf_status read_axis(json_t *grid, const char *text, cf_diag *diag)
{
    const size_t size = strcspn(text, "=");
    json_t *axis = json_pack("{s:s%,s:[]}", "path", text, size, "values");
    json_array_append_new(json_object_get(grid, "set"), axis);
    if (!axis || !size || !text[size] || !text[size + 1])
        return cf_diag_error(diag, CF_NOWHERE,
                             "--set cannot be '%s'; write it like buses.body.bitrate=250k,500k",
                             text);
    const char *path = cf_stored_text(axis, "path");
    if (!strcmp(path, "seed") || !strcmp(path, "mode"))
        return cf_diag_error(diag, CF_NOWHERE, "--set does not vary the %s; use --%ss", path, path);
    CF_EACH (other, grid, "set")
        if (other != axis && overlap(path, cf_stored_text(other, "path")))
            return cf_diag_error(diag, CF_NOWHERE,
                                 "--set %s and --set %s change the same value; list all its values "
                                 "in one",
                                 cf_stored_text(other, "path"), path);
    return split(json_object_get(axis, "values"), "--set", text + size + 1, diag);
}

static cf_status read_modes(json_t *grid, const char *text, cf_diag *diag)
{
    cf_status status = split(json_object_get(grid, "modes"), "--modes",
                             strcmp(text, "all") ? text : "off,dynamic,static,ghost", diag);
    cf_mode mode;
    CF_EACH (name, grid, "modes")
        if (status == CF_OK)
            status = cf_run_read_mode(cf_stored_string(name), &mode, diag);
    return status;
}

static bool read_seed(const char **at, uint64_t *seed)
{
    *at += strspn(*at, " ");
    if (**at < '0' || **at > '9')
        return false;
    char *end;
    errno = 0;
    *seed = strtoull(*at, &end, 10);
    *at = end;
    return !errno && *seed <= INT64_MAX;
}

static bool read_range(const char **at, uint64_t *first, uint64_t *last)
{
    if (!read_seed(at, first))
        return false;
    *last = *first;
    const size_t dash = **at == '-' ? 1 : strncmp(*at, "..", 2) ? 0 : 2;
    *at += dash;
    return (!dash || read_seed(at, last)) && (!**at || **at == ',');
}

static cf_status read_seeds(json_t *seeds, const char *text, cf_diag *diag)
{
    const bool is_count = !text[strspn(text, "0123456789")];
    json_t *seen = json_object();
    bool good = true;
    for (const char *at = text; good; at++) {
        uint64_t seed = 0, last = 0;
        good = read_range(&at, &seed, &last);
        seed = is_count ? 1 : seed;
        good &= seed <= last;
        for (; good && seed <= last && json_array_size(seeds) <= CF_MAX_RUNS; seed++) {
            char name[24];
            snprintf(name, sizeof name, "%" PRIu64, seed);
            good = add_new(seeds, seen, name, json_integer((json_int_t)seed));
        }
        if (!*at)
            break;
    }
    json_decref(seen);
    return good ? CF_OK
                : cf_diag_error(diag, CF_NOWHERE,
                                "--seeds cannot be '%s'; give a count like 10, or seeds like 1-5,9 "
                                "with none repeated",
                                text);
}

static size_t multiply(size_t a, size_t b)
{
    return b && a <= CF_MAX_RUNS / b ? a * b : 0;
}

cf_status cf_grid_read(json_t *grid, const cf_arguments *arguments, cf_diag *diag)
{
    json_object_update_new(grid, json_pack("{s:[],s:[],s:[]}", "set", "modes", "seeds"));
    const char *modes = cf_arguments_get(arguments, "--modes"), *text;
    const char *seeds = cf_arguments_get(arguments, "--seeds");
    cf_status status = read_modes(grid, modes ? modes : "dynamic", diag);
    if (status == CF_OK && seeds)
        status = read_seeds(json_object_get(grid, "seeds"), seeds, diag);
    for (size_t i = 0; status == CF_OK && (text = cf_arguments_get_nth(arguments, "--set", i)); i++)
        status = read_axis(grid, text, diag);
    if (status == CF_OK &&
        !(seeds ? cf_grid_runs(grid)
                : multiply(cf_grid_settings(grid), cf_stored_length(grid, "modes"))))
        return cf_diag_error(diag, CF_NOWHERE,
                             "a sweep has at most %d runs and %d uses of --set; split it",
                             CF_MAX_RUNS, CF_MAX_AXES);
    return status;
}

size_t cf_grid_settings(const json_t *grid)
{
    size_t count = cf_stored_length(grid, "set") <= CF_MAX_AXES;
    CF_EACH (axis, grid, "set")
        count = multiply(count, cf_stored_length(axis, "values"));
    return count;
}

size_t cf_grid_runs(const json_t *grid)
{
    return multiply(multiply(cf_grid_settings(grid), cf_stored_length(grid, "modes")),
                    cf_stored_length(grid, "seeds"));
}

cf_grid_point cf_grid_setting(const json_t *grid, size_t setting)
{
    cf_grid_point point = {.setting = setting, .override_count = cf_stored_length(grid, "set")};
    for (size_t i = point.override_count; i-- > 0;) {
        const json_t *axis = cf_stored_item(grid, "set", i);
        const size_t count = cf_stored_length(axis, "values");
        point.overrides[i] =
            (cf_override){cf_stored_text(axis, "path"),
                          cf_stored_string(cf_stored_item(axis, "values", setting % count))};
        setting /= count;
    }
    return point;
}

cf_grid_point cf_grid_run(const json_t *grid, size_t number)
{
    const size_t seeds = cf_stored_length(grid, "seeds"), modes = cf_stored_length(grid, "modes");
    const size_t index = number - 1;
    cf_grid_point point = cf_grid_setting(grid, index / seeds / modes);
    point.mode = cf_stored_string(cf_stored_item(grid, "modes", index / seeds % modes));
    point.seed = (uint64_t)json_integer_value(cf_stored_item(grid, "seeds", index % seeds));
    return point;
}

const char *cf_grid_describe(const cf_grid_point *point, cf_arena *arena)
{
    const char *text = "";
    for (size_t i = 0; i < point->override_count; i++)
        text = cf_arena_printf(arena, "%s%s%s=%s", text, i ? ", " : "", point->overrides[i].path,
                               point->overrides[i].value);
    return point->mode ? cf_arena_printf(arena, "%s%s%s, seed %" PRIu64, text, *text ? ", " : "",
                                         point->mode, point->seed)
                       : text;
}
