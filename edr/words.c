#include "edr/words.h"

#include <ctype.h>
#include <string.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/suggest.h"
#include "bus/hex.h"

cf_status cf_edr_key_parse(cf_edr_key *self, const char *text, cf_place place, cf_diag *diag)
{
    self->size = cf_hex_parse(text, self->bytes, CF_EDR_MAX_KEY);
    if (self->size >= CF_EDR_MIN_KEY)
        return CF_OK;
    self->size = 0;
    return cf_diag_error(diag, place,
                         "the key is not %d to %d bytes in hex digits; 'openssl rand -hex 32' "
                         "makes one",
                         CF_EDR_MIN_KEY, CF_EDR_MAX_KEY);
}

cf_status cf_edr_key_load(cf_edr_key *self, const char *path, cf_diag *diag)
{
    cf_text text = {0};
    cf_status status = cf_file_read(path, 1 << 20, &text, diag);
    if (status == CF_OK) {
        cf_encoding_to_utf8(&text);
        status = cf_edr_key_parse(self, text.bytes, CF_IN_FILE(path), diag);
    }
    cf_text_free(&text);
    return status;
}

bool cf_edr_hash_parse(cf_edr_hash *self, const char *text)
{
    return cf_hex_parse(text, self->bytes, CF_EDR_HASH_SIZE) == CF_EDR_HASH_SIZE;
}

const char *cf_edr_hash_format(const cf_edr_hash *self, char text[CF_EDR_HASH_TEXT_SIZE])
{
    for (size_t i = 0; i < CF_EDR_HASH_SIZE; i++)
        snprintf(text + 2 * i, 3, "%02x", self->bytes[i]);
    return text;
}

static char *trim(char *text)
{
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

static cf_status join_named(const cf_lattice *lattice, const char *name, ifc_label_t *label,
                            cf_place place, cf_diag *diag)
{
    cf_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < lattice->count; i++) {
        if (!strcmp(lattice->names[i], name)) {
            *label = ifc_join(*label, lattice->labels[i]);
            return CF_OK;
        }
        cf_suggestion_offer(&suggestion, lattice->names[i]);
    }
    cf_text known = {0};
    cf_text_printf(&known, "%s",
                   lattice->of_tags ? "write [] for none, or any of" : "write one of");
    for (size_t i = 0; i < lattice->count; i++)
        cf_text_printf(&known, "%s %s", i ? "," : ":", lattice->names[i]);
    cf_diag_add(diag, CF_ERROR, place, "its lattice has no %s named '%s'; %s",
                lattice->of_tags ? "tag" : "label", name,
                cf_suggestion_text(&suggestion, lattice->count ? known.bytes : "write []"));
    cf_text_free(&known);
    return CF_BAD_INPUT;
}

cf_status cf_edr_label_parse(const cf_lattice *lattice, const char *text, ifc_label_t *label,
                             cf_place place, cf_diag *diag)
{
    *label = IFC_BOTTOM;
    if (!lattice->of_tags)
        return join_named(lattice, text, label, place, diag);

    cf_text copy = {0};
    cf_text_printf(&copy, "%s", text);
    char *rest = trim(copy.bytes);
    if (*rest == '[' && rest[strlen(rest) - 1] == ']') {
        rest[strlen(rest) - 1] = '\0';
        rest = trim(rest + 1);
    }
    cf_status status = CF_OK;
    while (status == CF_OK && rest && *rest)
        status = join_named(lattice, trim(strsep(&rest, ",")), label, place, diag);
    cf_text_free(&copy);
    return status;
}
