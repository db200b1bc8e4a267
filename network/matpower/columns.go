package matpower

// column is a column of a table: its heading in a file, and the field of the network that it fills, if any.
type column struct{ heading, field string }

var (
	busColumns = []column{
		{"bus_i", "ID"}, {"type", "Type"}, {"Pd", "Pd"}, {"Qd", "Qd"}, {"Gs", "Gs"}, {"Bs", "Bs"}, {"area", "Area"},
		{"Vm", "Vm"}, {"Va", "Va"}, {"baseKV", "BaseKV"}, {"zone", "Zone"}, {"Vmax", "Vmax"}, {"Vmin", "Vmin"},
		{"lam_P", ""}, {"lam_Q", ""}, {"mu_Vmax", ""}, {"mu_Vmin", ""},
	}
	genColumns = []column{
		{"bus", "Bus"}, {"Pg", "Pg"}, {"Qg", "Qg"}, {"Qmax", "Qmax"}, {"Qmin", "Qmin"}, {"Vg", "Vg"}, {"mBase", "MBase"},
		{"status", "InService"}, {"Pmax", "Pmax"}, {"Pmin", "Pmin"}, {"Pc1", "Capability.P1"}, {"Pc2", "Capability.P2"},
		{"Qc1min", "Capability.Q1Min"}, {"Qc1max", "Capability.Q1Max"}, {"Qc2min", "Capability.Q2Min"},
		{"Qc2max", "Capability.Q2Max"}, {"ramp_agc", "Ramp.AGC"}, {"ramp_10", "Ramp.Reserve10"},
		{"ramp_30", "Ramp.Reserve30"}, {"ramp_q", "Ramp.Q"}, {"apf", "Participation"},
		{"mu_Pmax", ""}, {"mu_Pmin", ""}, {"mu_Qmax", ""}, {"mu_Qmin", ""},
	}
	branchColumns = []column{
		{"fbus", "From"}, {"tbus", "To"}, {"r", "R"}, {"x", "X"}, {"b", "B"}, {"rateA", "RateA"}, {"rateB", "RateB"},
		{"rateC", "RateC"}, {"ratio", "Tap"}, {"angle", "Shift"}, {"status", "InService"}, {"angmin", "AngleMin"},
		{"angmax", "AngleMax"},
		{"Pf", ""}, {"Qf", ""}, {"Pt", ""}, {"Qt", ""}, {"mu_Sf", ""}, {"mu_St", ""}, {"mu_angmin", ""}, {"mu_angmax", ""},
	}
	dclineColumns = []column{
		{"fbus", "From"}, {"tbus", "To"}, {"status", "InService"}, {"Pf", "Pf"}, {"Pt", "Pt"}, {"Qf", "Qf"}, {"Qt", "Qt"},
		{"Vf", "Vf"}, {"Vt", "Vt"}, {"Pmin", "Pmin"}, {"Pmax", "Pmax"}, {"QminF", "QminFrom"}, {"QmaxF", "QmaxFrom"},
		{"QminT", "QminTo"}, {"QmaxT", "QmaxTo"}, {"loss0", "Loss0"}, {"loss1", "Loss1"},
		{"mu_Pmin", ""}, {"mu_Pmax", ""}, {"mu_QminF", ""}, {"mu_QmaxF", ""}, {"mu_QminT", ""}, {"mu_QmaxT", ""},
	}
	// storageColumns and switchColumns only place faults.
	storageColumns = []column{
		{field: "Bus"}, 3: {field: "Initial"}, {field: "Energy"}, {field: "Charge"}, {field: "Discharge"},
		{field: "ChargeEfficiency"}, {field: "DischargeEfficiency"}, {field: "Smax"},
	}
	switchColumns = []column{{field: "From"}, {field: "To"}, 5: {field: "RateA"}}
	costColumns   = []column{{"model", "Model"}, {"startup", "Startup"}, {"shutdown", "Shutdown"}, {"n", ""}}
	areaColumns   = []column{{"area", "ID"}, {"refbus", "PriceBus"}}
)
