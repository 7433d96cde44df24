#include "runner/scenario/yaml.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "base/encoding.h"
#include "base/file.h"

enum {
    MAX_BYTES = 16 << 20,
    MAX_DEPTH = 32,
    MAX_NODES = 1000000,
    MAX_KEYS = 100000,
    BYTES_PER_NODE = 64
};

typedef struct {
    const cf_yaml **nodes;
    size_t count, capacity;
} node_list;

typedef struct {
    const char *path;
    cf_arena *arena;
    cf_diag *diag;
    cf_text source;
    yaml_parser_t parser;
    yaml_event_t event;
    json_t *anchors; /* each name's place in `anchored` */
    node_list anchored;
    size_t weight;
    bool is_value; /* from the command line, so it has no lines */
    const char *root_key;
} reader;

static void append(node_list *list, const cf_yaml *node)
{
    CF_RESERVE(list->nodes, list->capacity, list->count + 1);
    list->nodes[list->count++] = node;
}

static const cf_yaml **keep(reader *self, node_list *list)
{
    const cf_yaml **nodes = cf_arena_copy(self->arena, list->nodes, list->count * sizeof(void *));
    free(list->nodes);
    return nodes;
}

static cf_place place_of(const reader *self, yaml_mark_t mark)
{
    return self->is_value ? CF_IN_FILE(self->path)
                          : (cf_place){self->path, mark.line + 1, mark.column + 1};
}

/* Lines count from 0 here, as in libyaml. */
static const char *line_text(const reader *self, size_t line)
{
    const char *at = self->source.bytes;
    for (; line && (at = strchr(at, '\n')); line--)
        at++;
    return at ? cf_arena_copy(self->arena, at, strcspn(at, "\n")) : "";
}

static cf_place place_of_byte(const reader *self, size_t offset)
{
    cf_place place = {.file = self->path, .line = 1};
    for (size_t i = 0; i < offset && i < self->source.length; i++)
        place.line += self->source.bytes[i] == '\n';
    return place;
}

static void report_syntax_error(reader *self)
{
    const yaml_parser_t *parser = &self->parser;
    const cf_place place = place_of(self, parser->problem_mark);
    const char *line = line_text(self, parser->problem_mark.line);
    const size_t before = parser->problem_mark.line - (parser->problem_mark.line > 0);
    if (parser->error == YAML_READER_ERROR) {
        cf_diag_add(self->diag, CF_ERROR, place_of_byte(self, parser->problem_offset),
                    "%s; save the scenario as UTF-8 text", parser->problem);
    } else if (strstr(line, "\u00A0") || strstr(line_text(self, before), "\u00A0")) {
        cf_diag_add(self->diag, CF_ERROR, place,
                    "this line or the one before has a no-break space, which is no space to YAML; "
                    "type a plain one");
    } else if (!strncmp(line, "```", 3)) {
        cf_diag_add(self->diag, CF_ERROR, place, "this is a Markdown fence; remove the line");
    } else if (line[strspn(line, " ")] == '\t') {
        cf_diag_add(self->diag, CF_ERROR, place,
                    "this line is indented with a tab, which YAML forbids; use spaces");
    } else if (parser->context &&
               (strstr(parser->context, "alias") || strstr(parser->context, "anchor"))) {
        cf_diag_add(self->diag, CF_ERROR, place,
                    "YAML reads a leading * or & as an alias or anchor; put the text in quotes");
    } else {
        cf_diag_add(self->diag, CF_ERROR, place,
                    "this is not valid YAML: %s; check the indentation, brackets and quotes",
                    parser->problem ? parser->problem : "out of memory");
        if (parser->context && parser->context_mark.line != parser->problem_mark.line)
            cf_diag_note(self->diag, place_of(self, parser->context_mark), "%s that starts here",
                         parser->context);
    }
}

static bool advance(reader *self)
{
    yaml_event_delete(&self->event);
    if (yaml_parser_parse(&self->parser, &self->event))
        return true;
    report_syntax_error(self);
    return false;
}

static const cf_yaml *fail(reader *self, const char *message)
{
    cf_diag_add(self->diag, CF_ERROR, place_of(self, self->event.start_mark), "%s", message);
    return NULL;
}

static const cf_yaml *read_node(reader *self, const char *key, unsigned depth);

static bool read_list(reader *self, cf_yaml *node, unsigned depth)
{
    node_list items = {0};
    bool good;
    while ((good = advance(self)) && self->event.type != YAML_SEQUENCE_END_EVENT) {
        const cf_yaml *item = read_node(self, node->key, depth + 1);
        if (!(good = item))
            break;
        append(&items, item);
    }
    node->kind = CF_YAML_LIST;
    node->count = items.count;
    node->items = keep(self, &items);
    return good;
}

typedef struct {
    node_list keys, items;
    json_t *lines; /* of the keys so far */
} map_builder;

static void add_pair(map_builder *map, const cf_yaml *key, const cf_yaml *item)
{
    json_object_set_new(map->lines, key->text, json_integer((json_int_t)key->place.line));
    append(&map->keys, key);
    append(&map->items, item);
}

/* A map's own keys win over merged ones, and earlier merged maps over later ones. */
static void merge(reader *self, map_builder *map, const cf_yaml *from)
{
    const bool is_list = from->kind == CF_YAML_LIST;
    for (size_t i = 0; i < (is_list ? from->count : 1); i++) {
        const cf_yaml *source = is_list ? from->items[i] : from;
        if (source->kind != CF_YAML_MAP) {
            cf_diag_add(self->diag, CF_ERROR, source->place,
                        "only a map can be merged with <<; give the alias of one");
            return;
        }
        for (size_t k = 0; k < source->count; k++)
            if (!json_object_get(map->lines, source->keys[k]->text))
                add_pair(map, source->keys[k], source->items[k]);
    }
}

static bool read_pair(reader *self, map_builder *map, const cf_yaml **merged, unsigned depth)
{
    if (map->keys.count >= MAX_KEYS)
        return fail(self, "this map has over 100,000 keys; split the scenario");
    const cf_yaml *key = read_node(self, "key", depth + 1);
    if (key && key->kind != CF_YAML_TEXT) {
        cf_diag_add(self->diag, CF_ERROR, key->place, "a key must be text; check the brackets");
        return false;
    }
    const cf_yaml *item = key && advance(self) ? read_node(self, key->text, depth + 1) : NULL;
    if (!item)
        return false;
    const json_t *first_line = json_object_get(map->lines, key->text);
    if (first_line) {
        cf_diag_add(self->diag, CF_ERROR, key->place, "'%s' is repeated from line %lld; keep one",
                    key->text, json_integer_value(first_line));
    } else if (!strcmp(key->text, "<<")) {
        json_object_set_new(map->lines, key->text, json_integer((json_int_t)key->place.line));
        *merged = item;
    } else {
        add_pair(map, key, item);
    }
    return true;
}

static bool read_map(reader *self, cf_yaml *node, unsigned depth)
{
    map_builder map = {.lines = json_object()};
    const cf_yaml *merged = NULL;
    bool good;
    while ((good = advance(self)) && self->event.type != YAML_MAPPING_END_EVENT)
        if (!(good = read_pair(self, &map, &merged, depth)))
            break;
    if (merged)
        merge(self, &map, merged);
    json_decref(map.lines);
    node->kind = CF_YAML_MAP;
    node->count = map.keys.count;
    node->keys = keep(self, &map.keys);
    node->items = keep(self, &map.items);
    return good;
}

static bool read_text(reader *self, cf_yaml *node)
{
    const size_t length = self->event.data.scalar.length;
    node->text = cf_arena_copy(self->arena, self->event.data.scalar.value, length);
    node->is_null = self->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                    (!length || !strcmp(node->text, "~") || !strcmp(node->text, "null"));
    self->weight += length / BYTES_PER_NODE;
    return strlen(node->text) == length || fail(self, "this text holds a NUL character; remove it");
}

static const cf_yaml *read_alias(reader *self)
{
    const char *name = (const char *)self->event.data.alias.anchor;
    const json_t *index = json_object_get(self->anchors, name);
    if (!index)
        return fail(self, cf_arena_printf(self->arena,
                                          "no anchor &%s is complete before this alias; if *%s is "
                                          "a pattern, put it in quotes",
                                          name, name));
    const cf_yaml *node = self->anchored.nodes[json_integer_value(index)];
    self->weight += node->weight;
    return node;
}

static const char *anchor_of(reader *self)
{
    const yaml_event_t *event = &self->event;
    const yaml_char_t *anchor = event->type == YAML_SCALAR_EVENT ? event->data.scalar.anchor
                                : event->type == YAML_SEQUENCE_START_EVENT
                                    ? event->data.sequence_start.anchor
                                    : event->data.mapping_start.anchor;
    return anchor ? cf_arena_printf(self->arena, "%s", anchor) : NULL;
}

/* A key says what type its value has, so YAML's own tags for types add nothing. Any other tag asks
 * for something that is not done. */
static void check_tag(reader *self)
{
    static const char standard[] = "tag:yaml.org,2002:";
    static const char *const types[] = {"str",  "int", "float", "bool",
                                        "null", "seq", "map",   "merge"};
    const yaml_event_t *event = &self->event;
    const char *tag =
        (const char *)(event->type == YAML_SCALAR_EVENT           ? event->data.scalar.tag
                       : event->type == YAML_SEQUENCE_START_EVENT ? event->data.sequence_start.tag
                                                                  : event->data.mapping_start.tag);
    if (!tag)
        return;
    const char *type = strncmp(tag, standard, strlen(standard)) ? NULL : tag + strlen(standard);
    for (size_t i = 0; type && i < CF_COUNT(types); i++)
        if (!strcmp(type, types[i]))
            return;
    cf_diag_warn(self->diag, place_of(self, event->start_mark),
                 "the YAML tag %s%s means nothing here, and is ignored; %s", type ? "!!" : "",
                 type ? type : tag,
                 strstr(tag, "include") ? "name other files under the key 'include'"
                                        : "remove it, or put the text in quotes");
}

static const cf_yaml *read_node(reader *self, const char *key, unsigned depth)
{
    if (depth > MAX_DEPTH)
        return fail(self, "this is nested over 32 levels deep; check the brackets");
    if (self->weight > MAX_NODES)
        return fail(self, "the scenario expands to over 1,000,000 values; use fewer aliases");
    if (self->event.type == YAML_ALIAS_EVENT)
        return read_alias(self);
    check_tag(self);

    cf_yaml *node = CF_ARENA_NEW(self->arena, cf_yaml, 1);
    *node = (cf_yaml){.place = place_of(self, self->event.start_mark), .text = "", .key = key};
    const char *anchor = anchor_of(self);
    const size_t weight_before = self->weight++;
    const bool good = self->event.type == YAML_SCALAR_EVENT           ? read_text(self, node)
                      : self->event.type == YAML_SEQUENCE_START_EVENT ? read_list(self, node, depth)
                                                                      : read_map(self, node, depth);
    node->weight = self->weight - weight_before;
    if (anchor) {
        json_object_set_new(self->anchors, anchor, json_integer((json_int_t)self->anchored.count));
        append(&self->anchored, node);
    }
    return good ? node : NULL;
}

/* Reads past the start or the end of a document. */
static bool advance_twice(reader *self)
{
    return advance(self) ? advance(self) : false;
}

static const cf_yaml *read_document(reader *self)
{
    if (!advance_twice(self))
        return NULL;
    if (self->event.type == YAML_STREAM_END_EVENT)
        return fail(self, self->is_value ? "the value is empty; give one"
                                         : "the scenario is empty; begin it with 'canflow: 1'");
    const cf_yaml *root = advance(self) ? read_node(self, self->root_key, 0) : NULL;
    if (!root || !advance_twice(self))
        return NULL;
    if (self->event.type != YAML_STREAM_END_EVENT)
        return fail(self, "a second document starts here; keep each scenario in its own file");
    return root;
}

static bool read_source(reader *self)
{
    if (cf_file_read(self->path, MAX_BYTES, &self->source, self->diag) != CF_OK)
        return false;
    size_t valid = 0;
    for (size_t size = 1; size && valid < self->source.length; valid += size)
        size = cf_utf8_decode(self->source.bytes + valid, &(uint32_t){0});
    const cf_place place = place_of_byte(self, valid);
    if (cf_encoding_to_utf8(&self->source) == CF_CP1252)
        cf_diag_warn(self->diag, place,
                     "this is not UTF-8, so it is read as Windows-1252; save it as UTF-8");
    return true;
}

static const cf_yaml *parse(reader *self)
{
    if (!yaml_parser_initialize(&self->parser))
        return NULL;
    yaml_parser_set_input_string(&self->parser, (const unsigned char *)self->source.bytes,
                                 self->source.length);
    self->anchors = json_object();
    const cf_yaml *root = read_document(self);
    json_decref(self->anchors);
    yaml_event_delete(&self->event);
    yaml_parser_delete(&self->parser);
    free(self->anchored.nodes);
    return root;
}

const cf_yaml *cf_yaml_load(const char *path, cf_arena *arena, cf_diag *diag)
{
    path = cf_arena_printf(arena, "%s", path);
    reader self = {.path = path, .arena = arena, .diag = diag, .root_key = path};
    const cf_yaml *root = read_source(&self) ? parse(&self) : NULL;
    cf_text_free(&self.source);
    return root;
}

const cf_yaml *cf_yaml_parse_value(const char *text, const char *key, const char *origin,
                                   cf_arena *arena, cf_diag *diag)
{
    reader self = {.path = origin, .arena = arena, .diag = diag, .is_value = true, .root_key = key};
    cf_text_printf(&self.source, "%s", text);
    const cf_yaml *value = parse(&self);
    cf_text_free(&self.source);
    return value;
}

const cf_yaml *cf_yaml_get(const cf_yaml *self, const char *key)
{
    for (size_t i = 0; self && self->kind == CF_YAML_MAP && i < self->count; i++)
        if (!strcmp(self->keys[i]->text, key))
            return self->items[i];
    return NULL;
}
