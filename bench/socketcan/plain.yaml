# One frame at a time, between two ECUs without C.
canflow: 1
name: plain
duration: 1s
lattice: {tags: [secret]}
buses:
  bench: {bitrate: 1000k}
messages:
  Ping: {id: 0x100, length: 8, label: [secret]}
ecus:
  sender:
    label: [secret]
    send: [{message: Ping, every: 10ms, data: "0102030405060708"}]
  receiver: {label: [secret], receive: [Ping]}
expect:
  - {message: Ping, sent: 100, delivered: {receiver: 100}}
