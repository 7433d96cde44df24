# The CPU time of a frame, for each repeat.
eval canvas(700, 460)
file = data . '/frame-time.csv'
set title "CPU time per frame, through one C sender and two C receivers (measured)\n" . \
          'each point is a run; boxes show the median and quartiles'
set xrange [0.4 : 4.6]
set xtics ('' 0) scale 0
do for [m = 1:4] { set xtics add (word(modes, m) m) }
set yrange [0 : *]
set offsets 0, 0, graph 0.05, 0
set ylabel 'CPU time per frame (ns)'
set style boxplot nooutliers fraction 1
set style fill empty border
unset key
plot for [m = 1:4] file skip 1 using (m - 0.15):m:(0.25) \
         with boxplot linecolor rgb colour(m) linewidth 1.5, \
     for [m = 1:4] file skip 1 using (m + 0.08 + 0.05 * (int($0) % 5)):m \
         with points linestyle m linewidth 1 pointsize 0.6
