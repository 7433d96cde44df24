# The cost of an operation in each case study, relative to dynamic.
eval canvas(1100, 760)
file = data . '/cases.csv'
eval bar_axis
eval key_below

# Rows come in fours, in the order of the modes.
array of_dynamic[6]
group(row) = int(row) / 4 + 1
x(level) = strcol(2) eq level ? bar(strcol(1), strcol(3)) : NaN
share(value) = 100 * value / of_dynamic[group(column(0))]
paper(_) = strcol(8) ne '' ? 100 - column(8) : NaN
label_height(bar) = in_paper && strcol(8) ne '' && paper(0) + 4 > bar ? paper(0) + 4 : bar

set multiplot layout 2, 2 margins 0.095, 0.99, 0.11, 0.89 spacing 0.1, 0.11 \
    title 'The case studies on x86-64: cost per operation, relative to dynamic (measured)'
set ytics 25
set offsets 0, 0, graph 0.06, 0
do for [timed = 0:1] {
    field = timed ? 6 : 4
    set yrange [*:*]
    set xrange [*:*]
    stats file skip 1 using (strcol(3) eq 'dynamic' ? of_dynamic[group($0)] = column(field) : 0) \
        nooutput
    eval bar_axis
    set yrange [0 : 125 < *]
    set ylabel (timed ? 'CPU time' : 'instructions') . ' (% of dynamic)'
    do for [level in '-O0 -O2'] {
        in_paper = timed && level eq '-O0'
        set title level . (timed ? ': median and quartiles; numbers are ns per operation' \
                                 : ': numbers are instructions per operation')
        plot file skip 1 using (x(level)):(share(column(field))):(bar_colour(0)) \
                 with boxes linecolor rgb variable notitle, \
             for [once = 1:timed] file skip 1 \
                 using (x(level)):(share($5)):(0):(share($7 - $5)) \
                 with vectors nohead linecolor rgb '#D55E00' linewidth 2.5 notitle, \
             file skip 1 using (x(level)):(label_height(share(column(timed ? 7 : 4)))): \
                 (sprintf(timed && $6 < 10 ? '%.1f' : '%.0f', column(field))) \
                 with labels offset 0, 0.5 font ',11' notitle, \
             for [once = 1:in_paper] file skip 1 using (x(level)):(paper(0)) \
                 with points pointtype 13 pointsize 1.5 linecolor rgb 'white' notitle, \
             for [once = 1:in_paper] file skip 1 using (x(level)):(paper(0)) \
                 with points pointtype 12 pointsize 1.5 linecolor rgb 'black' notitle, \
             @bar_keys, \
             keyentry with points pointtype 12 pointsize 1.5 linecolor rgb 'black' title 'the paper'
        unset key
    }
}
unset multiplot
