# A starter scenario for car.@ENDING@. Try:
#   canflow run scenario.yaml                 checks the policy as it runs
#   canflow run scenario.yaml --mode ghost    proves it first, then runs with no labels
#   canflow audit scenario.yaml               lists what can reach whom
canflow: 1
name: starter
duration: 2s

# A label is a set of these tags. Data may flow to any label that has all of its tags.
lattice:
  tags: [private@TAGS@]

# A database need not say how fast its bus is, so check this.
buses:
  car: {dbc: car.@ENDING@@CLUSTER@, bitrate: 500k@DATA_BITRATE@}

# Label what matters, by message or by signal; * matches anything. The rest is public.
labels:
  - {messages: [@MESSAGE@], label: [private]}
@PROPOSALS@
# The file's nodes send their messages, at their cycle times. To put your own C in a node's place,
# add an ECU of that name.
restbus:
  nodes: all
@NODES@
messages:
  MonitorFrameCount:
    id: @ID@
    length: 4
    signals:
      frames: {start: 0, bits: 32}

ecus:
  # Yours. It asks for everything, but it is public, so what is private is withheld from it.
  monitor:
    source: monitor.c
    label: []
    tick: 100ms
    receive: all

expect:
  - {message: MonitorFrameCount, written: 20, refused: 0}
  - {message: @MESSAGE@, delivered: {monitor: 0}, modes: [dynamic, static, ghost]}
