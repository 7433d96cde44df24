/* Keys, hashes and labels as users write them. */
#ifndef CF_EDR_WORDS_H
#define CF_EDR_WORDS_H

#include "edr/block.h"

enum { CF_EDR_HASH_TEXT_SIZE = 2 * CF_EDR_HASH_SIZE + 1 };

/* Hex digits, with any white space. No diagnostic repeats them. */
cf_status cf_edr_key_parse(cf_edr_key *self, const char *text, cf_place place, cf_diag *diag);
cf_status cf_edr_key_load(cf_edr_key *self, const char *path, cf_diag *diag);

bool cf_edr_hash_parse(cf_edr_hash *self, const char *text);
const char *cf_edr_hash_format(const cf_edr_hash *self, char text[CF_EDR_HASH_TEXT_SIZE]);

/* An element's name, or tags as "a,b" or "[a, b]". */
cf_status cf_edr_label_parse(const cf_lattice *lattice, const char *text, ifc_label_t *label,
                             cf_place place, cf_diag *diag);

#endif
