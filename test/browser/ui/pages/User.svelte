<script>
  let { cache } = $props()
  let id = $state('a')
  const user = $derived(cache.watch(id))
</script>

<input bind:value={id} />
<p>{$user ?? 'none'}</p>
