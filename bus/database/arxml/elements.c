/* AUTOSAR's paths, references and numbers. */
#include <stdlib.h>
#include <string.h>

#include "bus/database/arxml/reader.h"

#define ROOT_HASH 0xCBF29CE484222325U

static uint64_t hash_text(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * 0x100000001B3U;
    return hash;
}

static uint64_t hash_below(uint64_t hash, const char *name)
{
    return hash_text(hash_text(hash, "/"), name);
}

const char *cf_arxml_name(const cf_xml *element)
{
    return cf_xml_child_text(element, "SHORT-NAME");
}

static void index_below(cf_arxml *self, cf_xml *element, uint64_t hash)
{
    const char *name = cf_arxml_name(element);
    if (name) {
        hash = hash_below(hash, name);
        if (!cf_index_get(&self->paths, hash))
            cf_index_put(&self->paths, hash, element);
    }
    for (cf_xml *child = element->child; child; child = child->next)
        if (child->child)
            index_below(self, child, hash);
}

void cf_arxml_index(cf_arxml *self)
{
    index_below(self, self->root, ROOT_HASH);
}

static uint64_t hash_path(const cf_xml *element)
{
    if (!element)
        return ROOT_HASH;
    const char *name = cf_arxml_name(element);
    const uint64_t hash = hash_path(element->parent);
    return name ? hash_below(hash, name) : hash;
}

/* A relative path starts at a base that a package around it declares: by label, or the default. */
static uint64_t hash_base(const cf_xml *reference)
{
    const char *label = cf_xml_attribute(reference, "BASE");
    for (const cf_xml *package = reference; (package = cf_xml_above(package, "AR-PACKAGE"));) {
        const cf_xml *bases = cf_xml_child(package, "REFERENCE-BASES");
        for (const cf_xml *base = bases ? bases->child : NULL; base; base = base->next) {
            if (!cf_arxml_says(base, label ? "SHORT-LABEL" : "IS-DEFAULT", label ? label : "true"))
                continue;
            const char *path = cf_xml_child_text(base, "PACKAGE-REF");
            return path ? hash_text(ROOT_HASH, path) : hash_path(package);
        }
    }
    return ROOT_HASH;
}

uint64_t cf_arxml_key(const cf_xml *reference)
{
    if (!reference)
        return 0;
    const char *path = reference->text;
    return *path == '/' ? hash_text(ROOT_HASH, path) : hash_below(hash_base(reference), path);
}

cf_xml *cf_arxml_follow(const cf_arxml *self, const cf_xml *reference)
{
    if (!reference)
        return NULL;
    const char *path = reference->text, *slash = strrchr(path, '/');
    cf_xml *found = cf_index_get(&self->paths, cf_arxml_key(reference));
    return found && !strcmp(cf_arxml_name(found), slash ? slash + 1 : path) ? found : NULL;
}

cf_xml *cf_arxml_follow_below(const cf_arxml *self, const cf_xml *parent, const char *tag)
{
    return cf_arxml_follow(self, cf_xml_search(parent, NULL, tag));
}

cf_xml *cf_arxml_require(cf_arxml *self, const cf_xml *reference)
{
    cf_xml *found = cf_arxml_follow(self, reference);
    if (found || !reference)
        return found;
    self->builder->line = reference->line;
    cf_builder_spoil(self->builder,
                     "it needs %.200s, which is not in this file; export the whole system as one "
                     "file",
                     reference->text);
    cf_builder_lose_name(self->builder);
    return NULL;
}

bool cf_arxml_parse(const char *text, cf_number *number)
{
    if (!text)
        return false;
    if (!strcasecmp(text, "true") || !strcasecmp(text, "false"))
        return cf_number_parse(strlen(text) == 4 ? "1" : "0", number);
    const bool is_binary = text[0] == '0' && (text[1] == 'b' || text[1] == 'B');
    const char *digits = text + (is_binary ? 2 : 0);
    if (text[0] != '0' || !*digits || digits[strspn(digits, is_binary ? "01" : "01234567")])
        return cf_number_parse(text, number);
    const uint64_t whole = strtoull(digits, NULL, is_binary ? 2 : 8);
    *number = (cf_number){.real = (double)whole, .is_whole = true, .whole = whole};
    return true;
}

uint64_t cf_arxml_whole(cf_arxml *self, const cf_xml *element, uint64_t otherwise)
{
    cf_number number;
    if (!element)
        return otherwise;
    if (cf_arxml_parse(element->text, &number) && number.is_whole && number.real >= 0)
        return number.whole;
    self->builder->line = element->line;
    cf_builder_spoil(self->builder, "this %s is not a whole number; correct it", element->tag);
    return otherwise;
}

uint64_t cf_arxml_required_whole(cf_arxml *self, const cf_xml *parent, const char *tag)
{
    const cf_xml *child = cf_xml_child(parent, tag);
    if (parent && !child) {
        self->builder->line = parent->line;
        cf_builder_spoil(self->builder, "this %s has no %s; add it", parent->tag, tag);
    }
    return cf_arxml_whole(self, child, 0);
}

bool cf_arxml_says(const cf_xml *parent, const char *tag, const char *text)
{
    const char *found = cf_xml_child_text(parent, tag);
    return found && !strcasecmp(found, text);
}
