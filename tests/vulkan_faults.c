/* A Vulkan driver that passes every call on to another, but can be made small or unreliable.
 *
 *   REAL_DRIVER   the other driver's library
 *   BINDING       the most bytes in a storage buffer
 *   MEMORY        the most bytes that may be allocated, over the whole run
 *   LOSE_AT       a file. Once it exists, the device is lost at the call that LOSE_IN names:
 *   LOSE_IN       "submit" or "wait"
 */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vk_icd.h>

static PFN_vkVoidFunction real[8];

static void *symbol(const char *name) { return dlsym(dlopen(getenv("REAL_DRIVER"), RTLD_NOW), name); }

static int is_lost(const char *call) {
    return getenv("LOSE_AT") && !strcmp(getenv("LOSE_IN"), call) && !access(getenv("LOSE_AT"), F_OK);
}

static void shrink(VkPhysicalDeviceProperties *properties) {
    if (getenv("BINDING")) properties->limits.maxStorageBufferRange = atol(getenv("BINDING"));
}

static void properties(VkPhysicalDevice device, VkPhysicalDeviceProperties *out) {
    ((PFN_vkGetPhysicalDeviceProperties)real[0])(device, out);
    shrink(out);
}

static void properties2(VkPhysicalDevice device, VkPhysicalDeviceProperties2 *out) {
    ((PFN_vkGetPhysicalDeviceProperties2)real[1])(device, out);
    shrink(&out->properties);
}

static VkResult allocate(VkDevice device, const VkMemoryAllocateInfo *info,
                         const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory) {
    static long taken;
    taken += info->allocationSize;
    if (getenv("MEMORY") && taken > atol(getenv("MEMORY"))) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    return ((PFN_vkAllocateMemory)real[2])(device, info, callbacks, memory);
}

static VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    if (is_lost("submit")) return VK_ERROR_DEVICE_LOST;
    return ((PFN_vkQueueSubmit)real[3])(queue, count, infos, fence);
}

static VkResult await(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    VkResult result = ((PFN_vkWaitSemaphores)real[4])(device, info, timeout);
    return is_lost("wait") ? VK_ERROR_DEVICE_LOST : result;
}

static PFN_vkVoidFunction device_function(VkDevice device, const char *name);

static PFN_vkVoidFunction wrapped(const char *name, PFN_vkVoidFunction function) {
    static const struct { const char *name; void *ours; } table[] = {
        {"vkGetPhysicalDeviceProperties", properties}, {"vkGetPhysicalDeviceProperties2", properties2},
        {"vkAllocateMemory", allocate}, {"vkQueueSubmit", submit}, {"vkWaitSemaphores", await},
        {"vkGetDeviceProcAddr", device_function},
    };
    for (int n = 0; function && n < 6; n++) {
        if (!strcmp(name, table[n].name)) {
            real[n] = function;
            return table[n].ours;
        }
    }
    return function;
}

static PFN_vkVoidFunction device_function(VkDevice device, const char *name) {
    return wrapped(name, ((PFN_vkGetDeviceProcAddr)real[5])(device, name));
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr find = symbol("vk_icdGetInstanceProcAddr");
    return wrapped(name, find(instance, name));
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    PFN_vkNegotiateLoaderICDInterfaceVersion negotiate = symbol("vk_icdNegotiateLoaderICDInterfaceVersion");
    return negotiate(version);
}
