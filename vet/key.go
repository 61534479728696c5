package vet

import (
	"go/types"
	"slices"
	"strings"
)

// This file matches a root's key with the ID of its mapping.

// A keyPart is one field of a key.
type keyPart struct {
	path string
	typ  types.Type
}

func (c *checker) checkID(of *call, root entity) {
	id := of.typeArgs[1]
	if !root.complete || isGeneric(of.typeArgs[0]) || isGeneric(id) {
		return
	}
	paths, ok := c.keyPaths(root)
	if !ok {
		return
	}
	if len(paths) == 0 {
		c.reportf(of, "%s has no key; give it a field ID or id, or name one with mapping.Key", c.spell(of.typeArgs[0]))
		return
	}
	key := c.keyParts(root, paths)
	switch {
	case len(key) == 0 || identifies(id, key):
	case len(key) == 1:
		c.reportf(of, "the key %q has type %s, and the mapping's ID is %s", key[0].path, c.spell(key[0].typ), c.spell(id))
	default:
		var fields []string
		for _, part := range key {
			fields = append(fields, part.path+" "+c.spell(part.typ))
		}
		c.reportf(of, "the mapping's ID must be a struct of the key's fields (%s), and %s is not", strings.Join(fields, ", "), c.spell(id))
	}
}

// keyPaths returns false if they are not all constants.
func (c *checker) keyPaths(root entity) ([]string, bool) {
	declared := root.last("mapping.Key")
	if declared == nil {
		return defaultKey(root.types[0]), true
	}
	var paths []string
	for _, arg := range c.source.elements(declared.Args) {
		path, ok := c.source.text(arg)
		if !ok {
			return nil, false
		}
		paths = append(paths, path)
	}
	return paths, true
}

func defaultKey(root types.Type) []string {
	for _, f := range fieldsOf(root) {
		if slices.Contains([]string{"ID", "id", "Id"}, f.Name()) {
			return []string{f.Name()}
		}
	}
	return nil
}

// keyParts returns the fields of a key but for its tenant, or nil if they cannot be told.
func (c *checker) keyParts(root entity, paths []string) []keyPart {
	tenant := root.last("mapping.Tenant")
	if tenant != nil {
		name, ok := c.source.text(tenant.Args[0])
		if !ok {
			return nil
		}
		paths = slices.DeleteFunc(paths, func(path string) bool { return path == name })
	}
	mayEmbed := root.last("mapping.Embed") != nil || root.last("mapping.Document") != nil || tenant != nil
	var key []keyPart
	for _, path := range paths {
		found, _ := c.walk(root.place, path, withinRow)
		if found.certainty != certain || len(found.types) != 1 {
			return nil
		}
		t := found.types[0]
		if mayEmbed && is[*types.Struct](indirect(t)) { // its own fields are then the parts
			return nil
		}
		key = append(key, keyPart{path, t})
	}
	return key
}

// identifies reports whether id is the key's one field, or has each by its name or else its position.
func identifies(id types.Type, key []keyPart) bool {
	if len(key) == 1 && types.Identical(id, key[0].typ) {
		return true
	}
	fields, ok := id.Underlying().(*types.Struct)
	if !ok || fields.NumFields() != len(key) {
		return false
	}
	for i, part := range key {
		name := part.path[strings.LastIndexByte(part.path, '.')+1:]
		byName := false
		fits := false
		for f := range fields.Fields() {
			if strings.EqualFold(f.Name(), name) {
				byName = true
				fits = fits || types.Identical(f.Type(), part.typ)
			}
		}
		if !byName {
			fits = types.Identical(fields.Field(i).Type(), part.typ)
		}
		if !fits {
			return false
		}
	}
	return true
}
