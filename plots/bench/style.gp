# What the figures share. Each reads its CSV file from the folder `data`, and prints SVG.
set encoding utf8
set datafile separator ','
set datafile missing NaN
canvas(width, height) = sprintf("set terminal svg size %d,%d font 'sans-serif,14' noenhanced " . \
                                "background 'white'", width, height)
modes = 'off dynamic static ghost'
cases = 'BUS MMU DB'
position(words, name) = sum [i = 1:words(words)] (word(words, i) eq name ? i : 0)

# Okabe and Ito's colours, as in plots/latency.gp. Position, dashes or marks tell modes apart too.
colour(m) = m == 1 ? 0x999999 : m == 2 ? 0xE69F00 : m == 3 ? 0x0072B2 : 0x000000
set style line 1 linecolor rgb colour(1) linewidth 6 pointtype 5
set style line 2 linecolor rgb colour(2) linewidth 6 pointtype 7
set style line 3 linecolor rgb colour(3) linewidth 2 dashtype (5, 3) pointtype 9
set style line 4 linecolor rgb colour(4) linewidth 2 dashtype (1, 3) pointtype 13

set border 3 linecolor rgb '#555555'
set tics nomirror out
set grid ytics linetype 1 linecolor rgb '#e5e5e5'
set style fill solid noborder

# Bars: a group for each case, with a bar for each mode.
bar(case, mode) = position(cases, case) + (position(modes, mode) - 2.5) * 0.21
bar_colour(_) = colour(position(modes, strcol(3)))
bar_axis = "set xrange [0.45 : 3.55]; set xtics ('BUS' 1, 'MMU' 2, 'DB' 3) scale 0; " . \
           "set boxwidth 0.19"
bar_keys = "for [m = 1:4] keyentry with boxes linecolor rgb colour(m) title word(modes, m)"
key_below = "set key at screen 0.5, 0.008 center bottom horizontal maxrows 1 Left reverse samplen 3"
