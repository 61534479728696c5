package importer

import (
	"slices"
	"strings"
)

// A vocabulary is words in lower case and in the singular. A name of several is glued together.
type vocabulary []string

func newVocabulary(text string) vocabulary { return strings.Fields(text) }

func (v vocabulary) has(word string) bool { return slices.Contains(v, word) }

// ends reports whether a name ends in one of the words, also where it is glued to the one
// before. That takes "catalog" for a log, so it is only for what makes a table a root.
func (v vocabulary) ends(name []string) bool {
	return slices.ContainsFunc(v, func(word string) bool { return strings.HasSuffix(glued(name), word) })
}

// Of tables.
var (
	// logs only grow.
	logs = newVocabulary(`log history audit trail event activity change changelog journal ledger version revision
		snapshot view visit click hit impression metric stat statistic measurement reading sample ping tracking
		movement attempt execution run usage download search archive timeline feed queue`)

	sessions = newVocabulary(`session token key secret credential code nonce otp lock device login grant`)

	// independent things are made, changed or kept apart from what they are about.
	independent = newVocabulary(`notification message mail sms comment reply note review rating vote like reaction
		favorite favourite bookmark follow follower subscriber subscription watcher member membership participant
		attendee invitation invite enrollment enrolment registration application booking reservation appointment
		order invoice payment payout refund charge transaction transfer shipment delivery return job task ticket
		request response submission answer result report export import upload post article document page alert
		webhook account user customer product project assignment stock inventory balance point progress`)

	// parts mean nothing without their whole.
	parts = newVocabulary(`item line detail option choice variant step ingredient component part parcel segment
		section chapter field value total tax discount adjustment price tier image photo picture rule condition hour
		spec specification feature stop leg`)

	// traits are parts that even a user or a company has only a few of.
	traits = newVocabulary(`setting preference profile address phone email translation description meta metadata
		attribute config configuration info extra`)

	// papers have lines.
	papers = newVocabulary(`order invoice cart basket quote quotation estimate bill receipt purchase sale shipment
		refund return checklist`)
	paperLines = newVocabulary(`item line lineitem`)

	people = newVocabulary(`user customer member person employee author staff admin client contact student teacher`)

	tenants = newVocabulary(`tenant org organization organisation company account workspace team site shop store
		merchant business`)

	// labels are short lists that other things pick from.
	labels = newVocabulary(`tag label category brand role permission group genre topic skill amenity language`)
)

// Of columns.
var (
	creationTimes = newVocabulary(`createdat createdon created createtime createdtime createddate createdate creationtime
		creationdate datecreated dateadded insertedat gmtcreate ctime`)
	updateTimes = newVocabulary(`updatedat updatedon updated updatetime updatedtime updateddate updatedate dateupdated
		modifiedat modifiedon modified modifytime modifieddate datemodified lastmodified lastupdated lastupdate
		gmtmodified mtime`)
	deletionTimes = newVocabulary(`deletedat deletedon deleted deletetime deletedtime deleteddate datedeleted discardedat`)
	deletionFlags = newVocabulary(`deleted isdeleted isdelete isdel delflag deleteflag`)

	versions = newVocabulary(`version lockversion rowversion`)
	places   = newVocabulary(`position sortorder sort ordinal`)
	states   = newVocabulary(`status state`)
	traces   = newVocabulary(`ip ipaddress remoteaddr remoteip useragent expiresat expireat expires expiry expiredate`)
)

// names reports whether a column's name is one of the words.
func (v vocabulary) names(column string) bool { return v.has(glued(words(column))) }

func isStamp(column string) bool { return creationTimes.names(column) || updateTimes.names(column) }
