package sqltext

import "slices"

// Placeholder is one use of an argument.
type Placeholder struct {
	Arg      int // from 0
	From, To int // where it is in the SQL; among other items, with its parentheses

	// InList says that it is a whole item of an IN list.
	InList bool

	// Alone says that it is that list's only item. Predicate is then where "IN" or
	// "NOT IN" starts, and End where the list ends.
	Alone          bool
	Negated        bool
	Predicate, End int
}

// Placeholders describes the placeholders of SQL that Parse accepts, in their order.
func Placeholders(sql string, syntax Syntax) ([]Placeholder, error) {
	found, err := findPlaceholders(sql, syntax)
	if err != nil {
		return nil, err
	}
	tokens := slices.Collect(Tokens(sql, syntax))
	var described []Placeholder
	var open []int // the parentheses that have yet to be closed
	for i, t := range tokens {
		switch n := len(described); {
		case t.Is("("), t.Is("["):
			open = append(open, i)
		case (t.Is(")") || t.Is("]")) && len(open) > 0:
			open = open[:len(open)-1]
		case n < len(found) && t.At == found[n].At:
			described = append(described, describe(tokens, i, open, argumentOf(t, n)))
		}
	}
	return described, nil
}

// describe looks around the placeholder that is token i.
func describe(tokens []Token, i int, open []int, arg int) Placeholder {
	at := func(i int) Token {
		if i < 0 || i >= len(tokens) {
			return Token{}
		}
		return tokens[i]
	}
	p := Placeholder{Arg: arg, From: tokens[i].At, To: tokens[i].At + len(tokens[i].Text)}
	first, last := i, i
	for at(first-1).Is("(") && at(last+1).Is(")") {
		first--
		last++
	}
	if first < i && at(first-1).Is("IN") {
		p.InList = true
		p.Alone = true
		p.Negated = at(first - 2).Is("NOT")
		p.Predicate = tokens[first-1].At
		if p.Negated {
			p.Predicate = tokens[first-2].At
		}
		p.End = tokens[last].At + 1
		return p
	}
	own := i - first // the parentheses around it alone
	if len(open) <= own {
		return p
	}
	list := open[len(open)-own-1]
	isSubquery := slices.ContainsFunc([]string{"SELECT", "VALUES", "WITH"}, at(list+1).Is)
	startsItem := at(first-1).Is("(") || at(first-1).Is(",")
	endsItem := at(last+1).Is(")") || at(last+1).Is(",")
	p.InList = at(list-1).Is("IN") && !isSubquery && startsItem && endsItem
	if p.InList {
		p.From = tokens[first].At
		p.To = tokens[last].At + len(tokens[last].Text)
	}
	return p
}
