package psse

import (
	"strconv"

	"github.com/coneflow/coneflow/network"
)

const substationWarning = "the switches inside substations are not read: the network is the one of the bus and branch records"

// site returns the place in a substation's record, or nil. It only draws a map, so a bad one is no fault.
func site(rec *record) *network.Position {
	latitude, errY := strconv.ParseFloat(rec.field(2).text, 64)
	longitude, errX := strconv.ParseFloat(rec.field(3).text, 64)
	if errX != nil || errY != nil || latitude*0+longitude*0 != 0 || latitude == 0 && longitude == 0 {
		return nil
	}
	return &network.Position{X: longitude, Y: latitude}
}

// place gives a position to the bus that a node's field names.
func (r *reader) place(bus field, at *network.Position) {
	id, _ := strconv.Atoi(bus.text)
	if index, ok := r.buses[id]; ok && at != nil {
		r.net.Buses[index].Position = at
	}
}

// substation takes the positions of buses from a block of RAW: a record, and then lists of nodes, switches and terminals.
func (r *reader) substation(rec *record) {
	r.warn(substationWarning)
	at := site(rec)
	for list := 0; list < 3; {
		item, ok := r.record()
		switch {
		case !ok || item.isQuit():
			r.next = len(r.content)
			return
		case item.isTerminator():
			list++
		case list == 0:
			r.place(item.field(2), at)
		}
	}
}

// substationRow and nodeRow do the same for RAWX, which has a table of each.
func (r *reader) substationRow(rec *record) {
	r.warn(substationWarning)
	r.sites[rec.field(0).text] = site(rec)
}

func (r *reader) nodeRow(rec *record) { r.place(rec.field(1), r.sites[rec.field(0).text]) }
