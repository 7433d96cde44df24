# The case studies on Cortex-M4, as clang compiles them.
eval canvas(1200, 460)
file = data . '/cortex-m4.csv'
eval key_below
eval bar_axis
x(_) = strcol(2) eq 'clang' ? bar(strcol(1), strcol(3)) : NaN

set multiplot layout 1, 3 margins 0.07, 0.99, 0.17, 0.84 spacing 0.1 \
    title 'The case studies on Cortex-M4, at -O2 (sizes measured; instructions counted in QEMU)'
set offsets 0, 0, graph 0.12, 0
do for [panel = 1:3] {
    field = word('4 5 7', panel) + 0
    set title word('Flash RAM Instructions', panel)
    set ylabel word("'bytes' 'bytes (logarithmic)' 'instructions per operation'", panel)
    if (panel == 2) { set logscale y; set yrange [1 : 9e5] } \
    else { unset logscale y; set yrange [0 : *] }
    plot file skip 1 using (x(0)):field:(bar_colour(0)) \
             with boxes linecolor rgb variable notitle, \
         file skip 1 using (x(0)):field:(sprintf('%.0f', column(field))) \
             with labels rotate left offset 0, 0.3 font ',11' notitle, \
         @bar_keys
    unset key
}
unset multiplot
