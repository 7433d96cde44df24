#include "sender.gen.h"

void on_tick(cf_ecu *self)
{
    write_Ping(self, &(Ping){{1, 2, 3, 4, 5, 6, 7, 8}});
}
