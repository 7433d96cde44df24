#include "runner/commands/decoded.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "bus/container.h"
#include "bus/pages.h"
#include "bus/signal_text.h"

typedef struct {
    cf_pages *pages;
    cf_signal_printer *printers;
    size_t count;
    bool has_namesakes;
} prepared;

static void add(cf_text *text, const char *words)
{
    cf_text_add(text, words, strlen(words));
}

static bool is_plain(const char *text)
{
    while (*text >= ' ' && *text <= '~' && *text != '"' && *text != '\\')
        text++;
    return !*text;
}

static void add_name(const cf_decoded *self, cf_text *text, const char *name)
{
    if (is_plain(name)) {
        add(text, name);
    } else if (self->json) {
        json_t *string = json_string(name);
        char *quoted = json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
        if (quoted)
            cf_text_add(text, quoted + 1, strlen(quoted) - 2);
        free(quoted);
        json_decref(string);
    } else {
        cf_text_add_printable(text, name);
    }
}

void cf_decoded_add_name(cf_decoded *self, const char *name)
{
    add_name(self, &self->text, name);
}

static const prepared *prepare(cf_decoded *self, const cf_message *message)
{
    prepared *found = cf_index_get(&self->prepared, (uintptr_t)message);
    if (found)
        return found;
    found = CF_ARENA_NEW(&self->arena, prepared, 1);
    found->count = message->signal_count;
    found->pages = cf_pages_make(message, &self->arena);
    found->printers = CF_ARENA_NEW(&self->arena, cf_signal_printer, found->count + 1);
    json_t *names = json_object();
    for (size_t i = 0; i < found->count; i++) {
        found->printers[i] = cf_signal_printer_make(&message->signals[i]);
        json_object_set_new(names, message->signals[i].name, json_null());
    }
    found->has_namesakes = json_object_size(names) < found->count;
    json_decref(names);
    cf_index_put(&self->prepared, (uintptr_t)message, found);
    return found;
}

/* The second signal of one name in a payload is "Name#2". Free the result, which is empty if the
 * name itself will do. */
static cf_text choose_key(cf_decoded *self, const char *name)
{
    cf_text key = {0};
    json_t *uses = json_object_get(self->keys, name);
    while (uses && (!key.length || json_object_get(self->keys, key.bytes))) {
        json_integer_set(uses, json_integer_value(uses) + 1);
        key.length = 0;
        cf_text_printf(&key, "%s#%" JSON_INTEGER_FORMAT, name, json_integer_value(uses));
    }
    if (self->keys)
        json_object_set_new(self->keys, key.length ? key.bytes : name, json_integer(1));
    return key;
}

static void add_member(cf_decoded *self, const cf_signal_printer *printer, const uint8_t *data)
{
    cf_text other_key = choose_key(self, printer->signal->name);
    const char *key = other_key.length ? other_key.bytes : printer->signal->name;
    add(&self->text, self->members++ ? ", \"" : "\"");
    add_name(self, &self->text, key);
    add(&self->text, "\": ");
    cf_signal_print(printer, data, true, &self->text);
    const char *name = cf_signal_value_name(printer, data);
    if (name) {
        add(&self->names, self->names.length ? ", \"" : "\"");
        add_name(self, &self->names, key);
        add(&self->names, "\": \"");
        add_name(self, &self->names, name);
        add(&self->names, "\"");
    }
    cf_text_free(&other_key);
}

static void add_line(cf_decoded *self, const cf_signal_printer *printer, const uint8_t *data)
{
    cf_text *text = &self->text;
    add(text, "\n    ");
    add_name(self, text, printer->signal->name);
    add(text, " = ");
    cf_signal_print(printer, data, false, text);
    add(text, *printer->signal->unit ? " " : "");
    add_name(self, text, printer->signal->unit);
    const char *name = cf_signal_value_name(printer, data);
    if (name) {
        add(text, " (");
        add_name(self, text, name);
        add(text, ")");
    }
}

static void add_signals(cf_decoded *self, const cf_message *message, const uint8_t *data,
                        unsigned length)
{
    const prepared *found = prepare(self, message);
    if (self->json && !self->keys && (found->has_namesakes || message->contained_count))
        self->keys = json_object();
    const size_t *indexes;
    const size_t count = cf_pages_select(found->pages, data, length, &indexes);
    for (size_t i = 0; i < count; i++) {
        const cf_signal_printer *printer = &found->printers[indexes[i]];
        if (!printer->signal->is_opaque || printer->signal->declared_bits)
            (self->json ? add_member : add_line)(self, printer, data);
    }
}

static void add_contained(cf_decoded *self, const cf_message *message, const uint8_t *data,
                          unsigned length)
{
    for (cf_contained part = {0}; cf_container_next(message, data, length, &part);) {
        self->unknown_pdus += !part.pdu;
        if (!part.pdu)
            continue;
        cf_text *text = self->json ? &self->contained : &self->text;
        add(text, !self->json ? "\n  " : text->length ? ", \"" : "\"");
        add_name(self, text, part.pdu->name);
        add(text, self->json ? "\"" : ":");
        uint8_t bytes[CF_FD_MAX_LENGTH] = {0};
        const size_t size = part.length < sizeof bytes ? part.length : sizeof bytes;
        memcpy(bytes, data + part.start, size);
        add_signals(self, part.pdu, bytes, (unsigned)size);
    }
}

/* The JSON is written by hand, as Jansson has no unsigned 64-bit numbers. */
void cf_decoded_add_payload(cf_decoded *self, const cf_message *message, const uint8_t *data,
                            unsigned length)
{
    cf_text *text = &self->text;
    if (self->json)
        add(text, message ? "\"name\": \"" : "\"name\": null");
    else
        add(text, message ? " " : "");
    add_name(self, text, message ? message->name : "");
    if (self->json)
        add(text, message ? "\", \"signals\": {" : ", \"signals\": {");
    self->members = self->names.length = self->contained.length = 0;
    if (message && data) {
        add_signals(self, message, data, length);
        add_contained(self, message, data, length);
    }
    if (!self->json)
        return;
    add(text, "}, \"value_names\": {");
    add(text, self->names.length ? self->names.bytes : "");
    add(text, "}");
    if (message && message->header_size)
        cf_text_printf(text, ", \"contained\": [%s]",
                       self->contained.length ? self->contained.bytes : "");
    json_decref(self->keys);
    self->keys = NULL;
}

void cf_decoded_free(cf_decoded *self)
{
    for (size_t i = 0; i < self->prepared.capacity; i++) {
        const prepared *found = self->prepared.slots[i].value;
        for (size_t k = 0; found && k < found->count; k++)
            cf_signal_printer_free(&found->printers[k]);
    }
    free(self->prepared.slots);
    cf_arena_free(&self->arena);
    cf_text_free(&self->text);
    cf_text_free(&self->names);
    cf_text_free(&self->contained);
}
