# The crash sheet. `canflow edr export` puts the event's data and captions before this script.
set style line 1 linecolor rgb '#0072B2' linewidth 2 pointtype 7 pointsize 0.5
set style line 2 linecolor rgb '#009E73' linewidth 2
set style line 3 linecolor rgb '#D55E00' linewidth 2 pointtype 6 pointsize 1.6
set style line 4 linecolor rgb '#555555' linewidth 1 dashtype 2
set border 3 linecolor rgb '#555555'
set tics nomirror out scale 0.5
set grid linetype 1 linecolor rgb '#E4E4E4'
unset key

set multiplot
set label 1 heading at screen 0.075, 0.965 font ',15' noenhanced
set label 2 facts at screen 0.075, 0.925 textcolor rgb '#444444' noenhanced
set label 3 restraints at screen 0.075, 0.895 textcolor rgb '#444444' noenhanced
set label 4 'not available' at graph 0.5, 0.5 center front textcolor rgb '#777777'

# ---- Before time zero ----
set lmargin at screen 0.075
set rmargin at screen 0.52
set xrange [first_s:0]
set format x ''

set tmargin at screen 0.82
set bmargin at screen 0.50
set label 5 'Before the crash' at graph 0, 1.06
set ylabel 'Speed (km/h)'
set label 4 (speed_count ? '' : 'not available')
if (speed_count) {
    set yrange [*<0:10<*]
    plot $speed with lines linestyle 1
} else {
    set yrange [0:100]
    plot -1 with lines
}
unset for [caption in "1 2 3 5"] label (caption + 0)

set tmargin at screen 0.46
set bmargin at screen 0.24
set ylabel 'Accelerator pedal (%)'
set label 4 (pedal_count ? '' : 'not available')
if (pedal_count) {
    set yrange [*<0:100<*]
    plot $pedal with lines linestyle 2
} else {
    set yrange [0:100]
    plot -1 with lines
}

set tmargin at screen 0.20
set bmargin at screen 0.10
set format x '%g'
set xlabel 'Time from time zero (s)'
set ylabel 'Brake'
set yrange [-0.2:1.2]
set ytics ('off' 0, 'on' 1)
set label 4 (brake_count ? '' : 'not available')
if (brake_count) {
    plot $brake with steps linestyle 3
} else {
    plot -1 with lines
}

# ---- After time zero ----
set lmargin at screen 0.61
set rmargin at screen 0.97
set tmargin at screen 0.82
set bmargin at screen 0.10
set xrange [0:300]
set xlabel 'Time from time zero (ms)'
set ylabel 'Longitudinal delta-V (km/h)'
set ytics autofreq
set label 5 'The crash' at graph 0, 1.027
set label 4 (delta_v_count ? '' : 'not available')
# Both captions stand beside both lines, on the side that has room.
last_ms = driver_airbag_time > passenger_airbag_time ? driver_airbag_time : passenger_airbag_time
caption_ms = last_ms < 130 ? last_ms + 5 : 5
if (has_driver_airbag_time) {
    set arrow from driver_airbag_time, graph 0 to driver_airbag_time, graph 1 nohead linestyle 4
    set label sprintf("driver’s air bag, %.1f ms", driver_airbag_time) at caption_ms, graph 0.98
}
if (has_passenger_airbag_time) {
    set arrow from passenger_airbag_time, graph 0 to passenger_airbag_time, graph 1 nohead \
        linestyle 4
    set label sprintf("passenger’s air bag, %.1f ms", passenger_airbag_time) \
        at caption_ms, graph 0.945
}
if (has_max_delta_v) {
    set label '' at max_delta_v_time, max_delta_v point linestyle 3 front
    set label sprintf('maximum %.1f km/h at %d ms', max_delta_v, max_delta_v_time) \
        at graph 1, 1.027 right textcolor linestyle 3
}
if (delta_v_count) {
    stats [*:*] [*:*] $delta_v using 2 nooutput
    low = STATS_min < max_delta_v ? STATS_min : max_delta_v
    high = STATS_max > max_delta_v ? STATS_max : max_delta_v
    room = (high - low) * 0.1 + 0.5
    set yrange [low - room:high + room]
    plot $delta_v using ($1 * 1000):2 with linespoints linestyle 1
} else {
    set yrange [-50:0]
    plot 1 with lines
}
unset multiplot
