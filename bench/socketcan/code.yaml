# One frame at a time, between two ECUs with C.
canflow: 1
name: code
duration: 1s
lattice: {tags: [secret]}
buses:
  bench: {bitrate: 1000k}
messages:
  Ping: {id: 0x100, length: 8, label: [secret]}
ecus:
  sender: {label: [secret], source: sender.c, tick: 10ms}
  receiver: {label: [secret], source: receiver.c, receive: [Ping]}
expect:
  - {message: Ping, sent: 100, delivered: {receiver: 100}}
