canflow: 1
name: format-1-socketcan
duration: 300ms
lattice:
  order: [[public, private]]
buses:
  body: {bitrate: 500k}
messages:
  Lock: {id: 0x100, length: 1, label: private}
  Alive: {id: 0x300, length: 1, label: public}
ecus:
  door:
    send:
      - {message: Lock, every: 100ms, data: "01"}
      - {message: Alive, every: 100ms, data: "02"}
  display: {receive: all}
  dealer: {receive: all}
expect:
  - {message: Alive, sent: 3, delivered: {display: 3, dealer: 3}}
