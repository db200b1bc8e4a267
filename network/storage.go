package network

// Storage is a battery, or anything else that moves energy from one period of a schedule to another. In a period of some
// hours its energy rises by hours (charge ChargeEfficiency - discharge / DischargeEfficiency).
type Storage struct {
	Name      string
	Bus       int
	InService bool
	// Charge and Discharge are the most that it takes from its bus and gives to it, in MW.
	Charge, Discharge float64
	// Energy is its capacity, Initial what it holds at the start, and Final the least that it holds at the end, in MWh.
	Energy, Initial, Final                float64
	ChargeEfficiency, DischargeEfficiency float64 // above 0, and at most 1
	Qmin, Qmax                            float64 // MVAr
	Smax                                  float64 // MVA of its inverter; 0 means no limit
}
