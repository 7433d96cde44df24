# Latency by mode, from latency.csv and latency-distribution.csv.
set datafile separator ','
modes = 'off dynamic static ghost'
legend(m) = value('legend_' . word(modes, m))
of_mode(m, value) = strcol(1) eq word(modes, m) ? value : NaN

# Okabe and Ito's colours. Widths, dashes and marks differ too, as modes often coincide.
set style line 1 linecolor rgb '#999999' linewidth 6 pointtype 5
set style line 2 linecolor rgb '#E69F00' linewidth 6 pointtype 7
set style line 3 linecolor rgb '#0072B2' linewidth 2 dashtype (5, 3) pointtype 9
set style line 4 linecolor rgb '#000000' linewidth 2 dashtype (1, 3) pointtype 13

set border 3 linecolor rgb '#555555'
set tics nomirror out
set xlabel sprintf('from the write to the %s (µs)', \
                   method eq 'simulated' ? 'end of the frame' : 'delivery')
if (most_us > 30 * least_us) {
    set logscale x
    eval 'set xtics ' . ticks_of_log
    set format x '%.10g'
    set xrange [least_us / 1.3 : most_us * 1.3]
} else {
    set xrange [0 : most_us * 1.05]
    # At most six numbers, as the right panel is narrow beside long names.
    power = 10.0 ** floor(log10(most_us / 2.0))
    set xtics power * (most_us / power > 10 ? 5 : most_us / power > 4.5 ? 2 : 1)
}

set multiplot layout 1, 2 title sprintf('%s: latency by mode (%s)', scenario, method) . \
                                (alike eq '' ? '' : "\n" . alike)
set bmargin 7

set title 'All frames'
set ylabel 'frames at or below (%)'
set yrange [0 : 102]
set grid xtics ytics linetype 1 linecolor rgb '#e5e5e5'
set key at screen 0.5, 0.012 center bottom horizontal maxrows 1 Left reverse samplen 3
set datafile missing NaN
plot for [m = 1:4] 'latency-distribution.csv' skip 1 using 2:(of_mode(m, 100 * $4)) \
         with steps linestyle m notitle, \
     for [m = 1:4] keyentry with linespoints linestyle m pointsize 1.4 title legend(m)

set title (messages > rows ? sprintf('The %d busiest of %d messages', rows, messages) \
                           : 'Each message') . ': median, and range'
unset ylabel
unset key
set yrange [(rows ? rows : 1) + 0.55 : 0.45]
set grid xtics noytics
set ytics ('' 0) scale 0
do for [r = 1:rows] { set ytics add (row_name[r] r) }
set errorbars 0.6
row(m) = $2 > 0 ? of_mode(m, $2 + (m - 2.5) * 0.19) : NaN
plot for [m = 1:4] 'latency.csv' skip 1 using 5:(row(m)):4:7 \
         with xerrorbars linestyle m linewidth 1.5 dashtype solid pointsize 1

unset multiplot
