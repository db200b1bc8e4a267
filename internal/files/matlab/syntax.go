package matlab

// position is the offset in the text at which a node starts.
type position int

func (p position) start() int { return int(p) }

// node is an expression or a statement.
type node interface{ start() int }

// Expressions.
type (
	numberNode struct {
		position
		value float64
	}
	imaginaryNode struct {
		position
		value float64
	}
	// handleNode is @name or @(arguments) expression, which cannot be evaluated.
	handleNode struct{ position }
	textNode   struct {
		position
		value Text
	}
	nameNode struct {
		position
		name string
	}
	// endNode is "end" in a subscript, and colonNode is a bare ":" there.
	endNode   struct{ position }
	colonNode struct{ position }
	// unaryNode is one of + - ~ and the transposes ' and .'
	unaryNode struct {
		position
		operator string
		operand  node
	}
	binaryNode struct {
		position
		operator    string
		left, right node
	}
	rangeNode struct {
		position
		first, step, last node // step may be nil
	}
	// indexNode is base(arguments), which may be a call, or base{arguments}.
	indexNode struct {
		position
		base      node
		arguments []node
		braces    bool
	}
	// fieldNode is base.name, whose name is a textNode, or base.(name).
	fieldNode struct {
		position
		base, name node
	}
)

// Statements.
type (
	// assignNode has several targets in [a, b] = f(x). A nil target is ~.
	assignNode struct {
		position
		targets []node
		value   node
		columns []string
	}
	// commandNode is a call without brackets, such as "clear x y".
	commandNode struct {
		position
		name  string
		words []string
	}
	ifNode struct {
		position
		arms []arm
	}
	// switchNode has the values of its cases as the conditions of its arms.
	switchNode struct {
		position
		value node
		arms  []arm
	}
	tryNode struct {
		position
		body, handler []node
	}
	// globalNode declares variables that are global or persistent, and so have values from outside the file.
	globalNode struct {
		position
		names []string
	}
	forNode struct {
		position
		variable string
		values   node
		body     []node
	}
	whileNode struct {
		position
		arm
	}
	jumpNode struct {
		position
		flow flow
	}
)

// arm is a condition with the statements that it guards. The condition of "else" and "otherwise" is nil.
type arm struct {
	condition node
	body      []node
}

// flow is how a statement ends.
type flow int

const (
	flowOn flow = iota
	flowContinue
	flowBreak
	flowReturn
)
