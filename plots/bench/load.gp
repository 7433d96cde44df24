# Latency against bus load.
eval canvas(1100, 520)
file = data . '/load.csv'
eval key_below
of_mode(bus, m, field) = strcol(1) eq bus && strcol(3) eq word(modes, m) ? column(field) / 1e3 : NaN

set multiplot layout 1, 2 margins 0.095, 0.985, 0.2, 0.85 spacing 0.11 \
    title 'Latency from the write to the end of the frame, with a label on every frame (simulated)'
set xrange [5 : 97]
set xtics (10, 20, 30, 40, 50, 60, 70, 80, 95)
set xlabel 'bus load with trailers (%)'
set logscale y
set yrange [0.1 : 100]
set ylabel 'latency (ms)'
do for [bus in 'classic FD'] {
    set title bus eq 'FD' ? 'CAN FD, 500 kbit/s and 2 Mbit/s, 24 bytes' \
                          : 'Classic CAN, 500 kbit/s, 7 bytes'
    plot for [m = 1:4] for [field = 6:8] file skip 1 using 2:(of_mode(bus, m, field)) \
             with lines linestyle m notitle, \
         for [field = 6:8] file skip 1 \
             using ($2 == 10 ? 6 : NaN):(of_mode(bus, 2, field)): \
                 (word("median p99 max", field - 5)) \
             with labels left offset 0, 0.8 notitle, \
         for [m = 1:4] keyentry with lines linestyle m title word(modes, m)
    unset key
}
unset multiplot
