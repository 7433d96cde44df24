# Signals of a log, one above the other. `canflow decode --plot` puts their points and titles
# before this script. The data block has a set of points for each.
set border 3 linecolor rgb '#555555'
set tics nomirror out scale 0.5
set grid linetype 1 linecolor rgb '#E4E4E4'
unset key
set xrange [0 : end_s]
set format y '%.8g'

top = 1 - 34.0 / height
bottom = 48.0 / height
row = (top - bottom) / count
set lmargin at screen 0.1
set rmargin at screen 0.975

set multiplot
set label 1 heading at screen 0.1, 1 - 16.0 / height font ',13' noenhanced
do for [i = 1:count] {
    set tmargin at screen top - (i - 1) * row - 26.0 / height
    set bmargin at screen top - i * row + 4.0 / height
    set label 2 value(sprintf('title_%d', i)) at graph 0, 1 offset 0, 0.8 noenhanced
    low = value(sprintf('low_%d', i))
    high = value(sprintf('high_%d', i))
    margin = high > low ? high * 0.06 - low * 0.06 : abs(low) * 0.1 + 1
    set yrange [low - margin : high + margin]
    set ytics value(sprintf('step_%d', i))
    set format x (i == count ? '%.10g' : '')
    set xlabel (i == count ? 'seconds from the first frame' : '')
    plot $points index i - 1 using 1:2 with steps linecolor rgb '#0072B2' linewidth 1.5, \
         $points index i - 1 using 1:2 every ::0::0 with points linecolor rgb '#0072B2' \
             pointtype 7 pointsize 0.5
    unset label 1
}
unset multiplot
