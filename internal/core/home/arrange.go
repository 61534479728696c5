package home

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/form"
	"github.com/granary-go/granary/internal/values/value"
)

// This file pairs the aggregates that a read has found with the keys that it asked for. The
// database may have found one under a key that only its collation calls equal, and does not
// say under which.

// arrange returns, for each of the keys, its aggregate or the zero Aggregate. It loads again
// the keys that it cannot be sure of.
func arrange(call *unit.Call, r *Request, keys []model.Key, loaded []assemble.Aggregate, load keyedLoad) ([]assemble.Aggregate, error) {
	if len(keys) == 1 && len(loaded) == 1 {
		return loaded, nil
	}
	m := r.Selection.Model
	found, own, err := byOwnKey(m, loaded)
	if err != nil {
		return nil, err
	}
	isMissing := func(k model.Key) bool { return k.Valid && found[k.ID].Root.IsNil() }
	if len(loaded) > 0 && slices.ContainsFunc(keys, isMissing) {
		for _, doubtful := range pairAlike(m, keys, own, found) {
			again, err := loadFurther(call, doubtful, func(keys []model.Key) ([]assemble.Aggregate, error) { return load(call, r, keys) })
			if err != nil {
				return nil, err
			}
			for i, k := range doubtful {
				found[k.ID] = again[i]
			}
		}
	}
	arranged := make([]assemble.Aggregate, len(keys))
	for i, k := range keys {
		arranged[i] = found[k.ID]
	}
	return arranged, nil
}

// byOwnKey returns loaded by the IDs of the keys that they have, and those keys.
func byOwnKey(m *model.Model, loaded []assemble.Aggregate) (map[value.Value]assemble.Aggregate, []model.Key, error) {
	found := make(map[value.Value]assemble.Aggregate, len(loaded))
	own := make([]model.Key, len(loaded))
	for i, a := range loaded {
		k, err := m.KeyOfRoot(a.Root)
		if err != nil {
			return nil, nil, err
		}
		if _, twice := found[k.ID]; twice && m.Root.GuessesKey() {
			return nil, nil, StoredTwice(k)
		}
		own[i] = k
		found[k.ID] = a
	}
	return found, own, nil
}

// pairAlike adds to found each missing key that alone can have found one of the rows with the
// keys own. It returns the others that may have, in groups in which no two are alike.
func pairAlike(m *model.Model, keys, own []model.Key, found map[value.Value]assemble.Aggregate) (doubtful [][]model.Key) {
	distinct, _ := model.DistinctKeys(keys)
	var missing []model.Key
	asked := map[value.Value]bool{}
	alike := map[value.Value][]model.Key{}
	for _, k := range distinct {
		if !k.Valid {
			continue
		}
		asked[k.ID] = true
		if found[k.ID].Root.IsNil() {
			missing = append(missing, k)
			folded := fold(m, k)
			alike[folded] = append(alike[folded], k)
		}
	}
	grouped := map[value.Value]bool{}
	for _, row := range own {
		folded := fold(m, row)
		candidates := alike[folded]
		switch {
		case !asked[row.ID] && len(candidates) == 0: // the collation has a rule of its own
			return slices.Collect(slices.Chunk(missing, 1))
		case !asked[row.ID] && len(candidates) == 1:
			found[candidates[0].ID] = found[row.ID]
		case !grouped[folded]:
			grouped[folded] = true
			doubtful = dealOut(doubtful, candidates)
		}
	}
	if !m.Root.HasLenientKey() || allASCII(missing) && allASCII(own) {
		return doubtful
	}
	// A rule that fold lacks shows only once the keys that have found their rows are left out.
	unexplained := slices.DeleteFunc(missing, func(k model.Key) bool { return !found[k.ID].Root.IsNil() || grouped[fold(m, k)] })
	if len(unexplained) == 0 {
		return doubtful
	}
	return append(doubtful, unexplained)
}

func allASCII(keys []model.Key) bool {
	for _, k := range keys {
		for _, part := range k.Parts {
			if strings.ContainsFunc(part.Str(), func(r rune) bool { return r > unicode.MaxASCII }) {
				return false
			}
		}
	}
	return true
}

// dealOut adds each of keys to another of groups.
func dealOut(groups [][]model.Key, keys []model.Key) [][]model.Key {
	for i, k := range keys {
		if i == len(groups) {
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], k)
	}
	return groups
}

// fold returns a key without what a collation commonly ignores, and with each decimal in
// one spelling.
func fold(m *model.Model, k model.Key) value.Value {
	parts := slices.Clone(k.Parts)
	for i, v := range parts {
		col := m.Root.Key[i]
		exact, isDecimal := value.Decimal(v.Str())
		comparesNumbers := col.Form.Compares == form.ByNumber || col.Stored.Class == catalog.Decimal
		if isDecimal && comparesNumbers {
			parts[i] = value.Text(exact)
		} else if v.Kind() == value.KindText {
			parts[i] = value.Text(foldText(v.Str()))
		}
	}
	return value.Tuple(parts)
}

// foldText drops case, accents, characters that do not show, and trailing spaces.
func foldText(text string) string {
	plain := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Mn, unicode.Cf, unicode.Cc) {
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(r))
	}, norm.NFKD.String(text))
	// Collations take ß for ss or for s.
	plain = strings.ReplaceAll(strings.ReplaceAll(plain, "ß", "ss"), "ss", "s")
	return strings.TrimRight(plain, " ")
}
