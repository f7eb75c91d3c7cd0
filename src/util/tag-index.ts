/** Most tags have few members, and an array of those takes a fraction of a `Set`'s memory. */
const MOST_IN_ARRAY = 16

/** The members that carry each tag, in the order of their adding. */
export class TagIndex<Member> {
  readonly #byTag = new Map<string, Member[] | Set<Member>>()

  /** The member must not be under any of these tags already. */
  add(member: Member, tags: readonly string[]): void {
    for (const tag of tags) {
      const members = this.#byTag.get(tag) ?? []
      if (members instanceof Set) members.add(member)
      else if (members.length < MOST_IN_ARRAY) this.#byTag.set(tag, members.concat([member]))
      else this.#byTag.set(tag, new Set(members).add(member))
    }
  }

  delete(member: Member, tags: readonly string[]): void {
    for (const tag of tags) {
      const members = this.#byTag.get(tag) ?? []
      if (members instanceof Set) members.delete(member)
      else if (members.includes(member)) members.splice(members.indexOf(member), 1)
      const left = members instanceof Set ? members.size : members.length
      if (left === 0) this.#byTag.delete(tag)
    }
  }

  /** The members with any of these tags, each once. */
  under(tags: readonly string[]): Member[] {
    const members = tags.flatMap(tag => [...(this.#byTag.get(tag) ?? [])])
    return tags.length > 1 ? [...new Set(members)] : members
  }
}
