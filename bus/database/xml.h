/* An XML file as a tree, read with expat. Entities are refused, so no other file is read. */
#ifndef CF_BUS_DATABASE_XML_H
#define CF_BUS_DATABASE_XML_H

#include "bus/database/builder.h"

enum { CF_XML_MAX_DEPTH = 256, CF_XML_MAX_ELEMENTS = 16000000 };

typedef struct cf_xml {
    const char *tag;         /* without its namespace */
    const char *text;        /* trimmed; "" if there are children */
    const char **attributes; /* names and values, then NULL */
    struct cf_xml *parent, *child, *next;
    size_t line;
    void *note; /* for the reader's own use */
} cf_xml;

/* Whether the document's first element has this tag. */
bool cf_xml_has_root(const char *text, const char *tag);

/* The tree is in the builder's scratch. NULL after an error. It has only the attributes in
 * `wanted`, a list of words between spaces, or all of them if that is NULL. */
cf_xml *cf_xml_parse(cf_builder *builder, const char *text, const char *wanted);

/* All of these take NULL for `self`, and give NULL for what is not there. */

bool cf_xml_is(const cf_xml *self, const char *tag);
const char *cf_xml_attribute(const cf_xml *self, const char *name);
cf_xml *cf_xml_child(const cf_xml *self, const char *tag);
const char *cf_xml_child_text(const cf_xml *self, const char *tag);
/* The next element with this tag at any depth below `self`: after `from`, or the first for NULL. */
cf_xml *cf_xml_search(const cf_xml *self, const cf_xml *from, const char *tag);
/* The nearest element above with this tag. */
cf_xml *cf_xml_above(const cf_xml *self, const char *tag);

#define CF_XML_EACH(element, root, tag) \
    for (cf_xml * (element) = NULL; ((element) = cf_xml_search(root, element, tag));)

#endif
