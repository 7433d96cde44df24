# A sweep, from the blocks $mode1, $mode2... Their columns are the position; the mean, least and
# most of the latency, of the load and of the refused writes; and the share of runs that passed.
modes = |mode_name|
block(m) = sprintf('$mode%d', m)
style(m) = mode_name[m] eq 'off' ? 1 : mode_name[m] eq 'dynamic' ? 2 : mode_name[m] eq 'static' ? 3 : 4
legend(m) = mode_name[m] . (not_proved[m] ? sprintf(' (%d not proved)', not_proved[m]) : '')
# Modes often coincide, so each stands a little apart.
place(m) = $1 + (m - (modes + 1) / 2.0) * (columns < 15 ? 0.01 * columns : 0.15)
size = columns > 40 ? 0.4 : 0.9

# Okabe and Ito's colours, as in latency.gp.
set style line 1 linecolor rgb '#999999' linewidth 1.5 pointtype 5 pointsize size
set style line 2 linecolor rgb '#E69F00' linewidth 1.5 pointtype 7 pointsize size
set style line 3 linecolor rgb '#0072B2' linewidth 1.5 pointtype 9 pointsize size
set style line 4 linecolor rgb '#000000' linewidth 1.5 pointtype 13 pointsize size

set border 3 linecolor rgb '#555555'
set tics nomirror out
set grid xtics ytics linetype 1 linecolor rgb '#e5e5e5'
set errorbars 0.6
set xrange [0.5 : columns + 0.5]
set xtics ('' 1)
do for [t = 1:ticks] { set xtics add ('' 1 + (t - 1) * tick_step) }

bottom = 0.105 + 0.0055 * (slanted_length < 45 ? slanted_length : 45)
height = (0.91 - bottom) / 4
set lmargin at screen 0.1
set rmargin at screen 0.97
panel(n) = sprintf('set tmargin at screen %f; set bmargin at screen %f', \
                   0.91 - (n - 1) * height, 0.91 - n * height + 0.03)
curves(c) = sprintf('plot for [m = 1:modes] block(m) using (place(m)):%d:%d:%d ', c, c + 1, c + 2) . \
            'with yerrorlines linestyle style(m) title legend(m), 1/0 notitle'
ceiling(most) = most > 0 ? most * 1.15 : 1
tick_size(most) = (power = 10.0 ** floor(log10(most / 2.0)), \
                   power * (most / power > 10 ? 5 : most / power > 4 ? 2 : 1))

set multiplot title sprintf('%s: %d of %d runs passed', scenario, passed, runs) . \
                    (seeds > 1 ? sprintf(' (mean and range of %d seeds)', seeds) : '')

set key at screen 0.535, 0.955 center top horizontal maxrows 1 Left reverse samplen 3 width 2
set ylabel "p99 latency\n(µs)"
if (least_us > 0 && most_us > 30 * least_us) {
    set logscale y
    eval 'set ytics ' . ticks_of_log
    set yrange [least_us / 1.5 : most_us * 1.5]
} else {
    set yrange [0 : ceiling(most_us)]
    set ytics tick_size(ceiling(most_us))
}
eval panel(1)
eval curves(2)

unset key
unset logscale y
set ylabel "highest bus\nload (%)"
set yrange [0 : ceiling(most_load)]
set ytics tick_size(ceiling(most_load))
eval panel(2)
eval curves(5)

set ylabel "refused\nwrites"
set yrange [-0.06 * ceiling(most_refused) : ceiling(most_refused)]
set ytics ceil(tick_size(ceiling(most_refused)))
eval panel(3)
eval curves(8)

set ylabel "runs passed\n(%)"
set yrange [-8 : 108]
set ytics 50
do for [t = 1:ticks] { set xtics add (tick[t] 1 + (t - 1) * tick_step) }
if (slanted_length) { set xtics rotate by 40 right }
set label axis_title at screen 0.535, 0.045 center
set label alike at screen 0.5, 0.015 center textcolor rgb '#555555'
eval panel(4)
plot for [m = 1:modes] block(m) using (place(m)):11 with linespoints linestyle style(m)

unset multiplot
