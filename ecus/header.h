/* The header that is generated for each ECU with C code. ecus/ecu.h says what is in it. */
#ifndef CF_ECUS_HEADER_H
#define CF_ECUS_HEADER_H

#include "base/text.h"
#include "ecus/names.h"

void cf_header_generate(cf_text *out, const cf_network *network, const cf_ecu_spec *ecu,
                        cf_c_names *names);

#endif
