#include "bus/database/xml.h"

#include <ctype.h>
#include <expat.h>
#include <string.h>

#include "base/text.h"

enum { TAG_SLOTS = 4096 };

typedef struct {
    cf_builder *builder;
    XML_Parser parser;
    const char *wanted;
    cf_xml *root, *open, *closed; /* `closed` is the latest child of `open` */
    size_t depth, count;
    cf_text text;
    const char *tags[TAG_SLOTS]; /* by their hash, so that few are stored twice */
} tree;

static const char *after(const char *text, const char *end)
{
    const char *found = strstr(text, end);
    return found ? found + strlen(end) : "";
}

static const char *skip_space(const char *text)
{
    return text + strspn(text, " \t\n");
}

bool cf_xml_has_root(const char *text, const char *tag)
{
    for (text = skip_space(text); *text == '<' || *text == ']'; text = skip_space(text)) {
        if (*text == '<' && text[1] != '?' && text[1] != '!') {
            const size_t size = strcspn(++text, " \t\n/>"), wanted = strlen(tag);
            return size >= wanted && !strncmp(text + size - wanted, tag, wanted) &&
                   (size == wanted || text[size - wanted - 1] == ':');
        }
        text = after(text, strncmp(text, "<!--", 4) ? ">" : "-->");
    }
    return false;
}

/* ---- Building ---- */

static void fail(tree *self, const char *text)
{
    self->builder->line = XML_GetCurrentLineNumber(self->parser);
    if (!self->builder->errors)
        cf_builder_error(self->builder, "%s", text);
    XML_StopParser(self->parser, XML_FALSE);
}

static const char *copy(tree *self, const char *text)
{
    return cf_arena_copy(&self->builder->scratch, text, strlen(text));
}

static const char *keep_tag(tree *self, const char *name)
{
    const char *colon = strchr(name, ':');
    name = colon ? colon + 1 : name;
    size_t hash = 0;
    for (const char *c = name; *c; c++)
        hash = 31 * hash + (unsigned char)*c;
    const char **slot = &self->tags[hash % TAG_SLOTS];
    if (!*slot || strcmp(*slot, name) != 0)
        *slot = copy(self, name);
    return *slot;
}

static bool is_wanted(const tree *self, const char *name)
{
    const char *found = self->wanted ? strstr(self->wanted, name) : NULL;
    return !self->wanted || (found && found[-1] == ' ' && found[strlen(name)] == ' ');
}

static const char **keep_attributes(tree *self, const char **pairs)
{
    size_t count = 0;
    for (const char **pair = pairs; *pair; pair += 2)
        count += is_wanted(self, *pair);
    if (!count)
        return NULL;
    const char **kept = CF_ARENA_NEW(&self->builder->scratch, const char *, 2 * count + 1);
    for (const char **next = kept; *pairs; pairs += 2) {
        if (is_wanted(self, *pairs)) {
            *next++ = keep_tag(self, pairs[0]);
            *next++ = copy(self, pairs[1]);
        }
    }
    return kept;
}

static void open_element(void *context, const char *name, const char **attributes)
{
    tree *self = context;
    if (++self->depth > CF_XML_MAX_DEPTH)
        fail(self, "elements are over the limit of 256 deep; check that this is the right file");
    if (++self->count > CF_XML_MAX_ELEMENTS)
        fail(self, "the file is over the limit of 16 million elements; split it");
    cf_xml *element = CF_ARENA_NEW(&self->builder->scratch, cf_xml, 1);
    *element = (cf_xml){.tag = keep_tag(self, name),
                        .text = "",
                        .attributes = keep_attributes(self, attributes),
                        .parent = self->open,
                        .line = XML_GetCurrentLineNumber(self->parser)};
    *(self->closed ? &self->closed->next : self->open ? &self->open->child : &self->root) = element;
    self->open = element;
    self->closed = NULL;
    self->text.length = 0;
}

static void add_text(void *context, const char *text, int size)
{
    tree *self = context;
    if (self->closed)
        return;
    for (; size && !self->text.length && isspace((unsigned char)*text); size--)
        text++;
    if (size)
        cf_text_add(&self->text, text, (size_t)size);
}

static void close_element(void *context, const char *name)
{
    (void)name;
    tree *self = context;
    size_t size = self->closed ? 0 : self->text.length;
    while (size && isspace((unsigned char)self->text.bytes[size - 1]))
        size--;
    if (size)
        self->open->text = cf_arena_copy(&self->builder->scratch, self->text.bytes, size);
    self->closed = self->open;
    self->open = self->open->parent;
    self->depth--;
}

/* Only a DTD can declare entities, and these formats have none. */
static void check_doctype(void *context, const char *name, const char *system, const char *public,
                          int has_internal_subset)
{
    (void)name;
    if (system || public || has_internal_subset)
        fail(context, "this DOCTYPE may bring in entities, which canflow refuses; remove it");
}

cf_xml *cf_xml_parse(cf_builder *builder, const char *text, const char *wanted)
{
    enum { BLOCK = 1 << 20 };
    /* The text is UTF-8 by now, whatever it declares. */
    tree self = {.builder = builder, .parser = XML_ParserCreate("UTF-8"), .wanted = wanted};
    if (!self.parser) {
        cf_builder_error(builder, "expat cannot start; free some memory");
        return NULL;
    }
    XML_SetUserData(self.parser, &self);
    XML_SetElementHandler(self.parser, open_element, close_element);
    XML_SetCharacterDataHandler(self.parser, add_text);
    XML_SetStartDoctypeDeclHandler(self.parser, check_doctype);

    /* Nothing may stand before the declaration, but blank lines often do, so it is passed over. */
    const char *start = skip_space(text);
    bool is_good = true;
    if (!strncmp(start, "<?xml ", 6) && *(start = after(start, "?>"))) {
        for (; text < start; text++)
            if (*text == '\n')
                is_good &= XML_Parse(self.parser, text, 1, false) == XML_STATUS_OK;
    }
    for (size_t size = 1; is_good && size; text += size) {
        size = strnlen(text, BLOCK);
        is_good = XML_Parse(self.parser, text, (int)size, !size) == XML_STATUS_OK;
    }
    if (!is_good && !builder->errors) {
        builder->line = XML_GetCurrentLineNumber(self.parser);
        cf_builder_error(builder, "this is not well-formed XML: %s; check that the file is whole",
                         XML_ErrorString(XML_GetErrorCode(self.parser)));
    }
    XML_ParserFree(self.parser);
    cf_text_free(&self.text);
    return is_good ? self.root : NULL;
}

/* ---- Looking ---- */

bool cf_xml_is(const cf_xml *self, const char *tag)
{
    return self && *self->tag == *tag && !strcmp(self->tag, tag);
}

const char *cf_xml_attribute(const cf_xml *self, const char *name)
{
    for (const char **pair = self ? self->attributes : NULL; pair && *pair; pair += 2)
        if (!strcmp(*pair, name))
            return pair[1];
    return NULL;
}

cf_xml *cf_xml_child(const cf_xml *self, const char *tag)
{
    cf_xml *child = self ? self->child : NULL;
    while (child && !cf_xml_is(child, tag))
        child = child->next;
    return child;
}

const char *cf_xml_child_text(const cf_xml *self, const char *tag)
{
    const cf_xml *child = cf_xml_child(self, tag);
    return child ? child->text : NULL;
}

static cf_xml *step(const cf_xml *root, const cf_xml *from)
{
    if (from->child)
        return from->child;
    while (from != root && !from->next)
        from = from->parent;
    return from == root ? NULL : from->next;
}

cf_xml *cf_xml_search(const cf_xml *self, const cf_xml *from, const char *tag)
{
    cf_xml *at = self ? step(self, from ? from : self) : NULL;
    while (at && !cf_xml_is(at, tag))
        at = step(self, at);
    return at;
}

cf_xml *cf_xml_above(const cf_xml *self, const char *tag)
{
    cf_xml *at = self ? self->parent : NULL;
    while (at && !cf_xml_is(at, tag))
        at = at->parent;
    return at;
}
