/** Most tags have one member or a few. Those take a fraction of a `Set`'s memory when held alone or in an array. */
const MOST_IN_ARRAY = 16

type Members<Member> = Member | Member[] | Set<Member>

/** The members that carry each tag, in the order of their adding. A member must be no array or `Set`. */
export class TagIndex<Member> {
  readonly #byTag = new Map<string, Members<Member>>()

  /** The member must not be under any of these tags already. */
  add(member: Member, tags: readonly string[]): void {
    for (const tag of tags) {
      const members = this.#byTag.get(tag)
      if (members instanceof Set) members.add(member)
      else this.#store(tag, toList(members).concat([member]))
    }
  }

  delete(member: Member, tags: readonly string[]): void {
    for (const tag of tags) {
      const members = this.#byTag.get(tag)
      if (members instanceof Set && members.size > 1) members.delete(member)
      else {
        const others = toList(members).filter(each => each !== member)
        this.#store(tag, others)
      }
    }
  }

  /** The members with any of these tags, each once. */
  under(tags: readonly string[]): Member[] {
    const members = tags.flatMap(tag => toList(this.#byTag.get(tag)))
    return tags.length > 1 ? [...new Set(members)] : members
  }

  #store(tag: string, members: Member[]): void {
    if (members.length === 0) this.#byTag.delete(tag)
    else if (members.length === 1) this.#byTag.set(tag, members[0])
    // A copy has no room to spare, unlike an array that has grown.
    else this.#byTag.set(tag, members.length > MOST_IN_ARRAY ? new Set(members) : members.slice())
  }
}

function toList<Member>(members: Members<Member> | undefined): Member[] {
  if (members === undefined) return []
  if (members instanceof Set) return [...members]
  return Array.isArray(members) ? members : [members]
}
