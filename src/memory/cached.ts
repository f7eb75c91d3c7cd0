import { check, checkType } from '../util/check.js'
import type {
  AnyFunction,
  MemoizeOptions,
  Result,
  SharedMemoizeOptions,
  SyncStore,
  TieredMemoizeOptions,
  TieredStore,
} from './memoize-types.js'
import { memoize } from './memoize.js'

/** A tiered cache answers in a promise, so only an async method can use one. */
type Store<Method extends AnyFunction> =
  | SyncStore<Result<Method>>
  | (ReturnType<Method> extends Promise<unknown> ? TieredStore<Result<Method>> : never)

/** The options of `memoize`, where `cache` may also be a function that takes it from the instance at each call. */
export type CachedOptions<This, Method extends AnyFunction> = (
  | Omit<MemoizeOptions<Method>, 'key'>
  | (Omit<SharedMemoizeOptions<Method, Store<Method> | ((instance: This) => Store<Method>)>, 'key'> &
      Pick<TieredMemoizeOptions<Method, unknown>, 'ttl' | 'missingTtl' | 'tags'>)
) & {
  /** Returns what identifies a call. Its `this` is the instance. Default: all the arguments. */
  key?: (this: This, ...args: Parameters<Method>) => unknown
}

/**
 * A standard method decorator, `@cached()`, that applies `memoize` for each instance. Instances share results only if
 * they have the same cache and a `name` is given. Over a tiered cache, the method must be async.
 *
 * It takes the options of `memoize`, and does not work under `experimentalDecorators`. To forget results, pass
 * `cache: self => self.cache` and clear that. For `forget` and `stats`, assign `memoize(…)` to a field instead.
 */
export function cached<This extends object, Method extends AnyFunction>(
  options: CachedOptions<This, Method> = {},
): (method: Method, context: ClassMethodDecoratorContext<This>) => Method {
  checkType('options', options, 'object')
  const { cache: source, key } = options
  checkType('key', key, 'function')
  return (method, context) => {
    check(
      context?.kind === 'method',
      'What @cached() decorates',
      context?.kind,
      'a method, as a standard decorator',
    )
    const make = (cache: unknown, instance?: This) =>
      memoize<AnyFunction>(method, {
        ...options,
        cache,
        key: (key as AnyFunction | undefined)?.bind(instance),
      } as never)
    // Wrong options fail where the class is defined, if they can be known by then.
    if (typeof source !== 'function') make(source)
    const byInstance = new WeakMap<This, ReturnType<typeof make>>()

    function decorated(this: This, ...args: unknown[]) {
      check(Object(this) === this, `this of ${String(context.name)}`, this, 'an object')
      const cache: unknown = typeof source === 'function' ? (source(this) ?? null) : source
      let memoized = byInstance.get(this)
      if (!memoized || (source && memoized.cache !== cache)) {
        memoized = make(cache, this)
        byInstance.set(this, memoized)
      }
      return memoized.apply(this, args)
    }
    return Object.defineProperty(decorated, 'name', { value: method.name }) as Method
  }
}
